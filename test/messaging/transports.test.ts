import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { serve } from '../../src/http/serve.js';
import { startSimulator } from '../../src/simulator/index.js';
import { controlPort } from '../simulator/harness.js';
import { teller } from '../support/bank.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient, startTestGateway } from '../support/gateway.js';
import { startRedis } from '../support/messaging.js';
import { eeWay } from '../support/transport.js';
import { until } from '../support/waiting.js';

const payment = (sysid: string, text: string) => ({
  sysid,
  termid: 'TALLY',
  nocheck: true,
  protect: true,
  records: [text],
});

test('the samples work while datagrams are lost and the link is cut, and each start runs once', async () => {
  const site = await startTestGateway();
  onTestFinished(() => site.close());
  await site.control('/faults', { action: 'lose-datagrams', rate: 0.1 });
  const entry = await site.post('/v1/services/phonebook-ee', {
    'IN-COMMAND': 'DISPLAY',
    'IN-LAST-NAME': 'LAST1',
  });
  expect(entry.body).toMatchObject({ 'OUT-FIRST-NAME': 'FIRST1' });
  const echo = await site.post('/v1/systems/CICP/converse', { attach: { process: 'ECHO' }, records: ['HI'] });
  expect(echo.body).toMatchObject({ records: ['HI'] });
  for (const fault of ['drop-before-commit', 'drop-after-commit']) await site.fault(fault);
  const texts = Array.from({ length: 20 }, (_, index) => `P${index + 10}`);
  const starts = await Promise.all(texts.map((text) => site.post('/v1/starts', payment('IMSE', text))));
  for (const { body } of starts)
    await until(async () => expect((await site.get(`/v1/starts/${body.id}`)).body.status).toBe('delivered'));
  await until(async () => expect((await site.control('/tally')).body.messages.sort()).toEqual(texts));
  expect((await site.control('/violations')).body.violations).toEqual([]);
});

async function openHost() {
  const scratch = scratchDirectory();
  const simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 });
  const redis = await startRedis();
  onTestFinished(() => Promise.all([simulator.close(), redis.stop()]).then(scratch.remove));
  const ways = { dlsw: { address: simulator.dlsw }, ee: { transport: 'ee', ...eeWay(simulator) } };
  const open = async (transport: string, name = 'gateway') => {
    const IMSA = { sessions: 1, recoverableSessions: 1, ...ways[transport] };
    const CICB = { ...IMSA, kind: 'cics' };
    const CICA = { ...IMSA, protocol: 'appc', synclevel: 2 };
    const options = { port: 0, logger: silentLogger, dataDirectory: path.join(scratch.path, name) };
    const serving = await serve({ systems: { IMSA, CICB, CICA }, redis: { url: redis.url } }, options);
    onTestFinished(() => serving.close());
    const client = await httpClient(serving.url);
    return {
      ...serving,
      client,
      pay: async (text: string): Promise<string> =>
        (await client.post('/v1/starts', payment('IMSA', text))).body.id,
      reaches: (id: string, status: string) =>
        until(async () => expect((await client.get(`/v1/starts/${id}`)).body.status).toBe(status)),
      link: serving.gateway.systems.get('IMSA').link,
    };
  };
  return { open, host: controlPort(simulator.url) };
}

test.each([
  ['dlsw', 'ee', 'drop-after-commit'],
  ['ee', 'dlsw', 'drop-before-commit'],
])('a start in doubt on %s stays so on %s, and is settled on the way back', async (from, to, fault) => {
  const { open, host } = await openHost();
  let gateway = await open(from);
  await gateway.reaches(await gateway.pay('A'), 'delivered');
  await host.fault('refuse-new-links');
  await host.fault(fault);
  const id = await gateway.pay('B');
  await until(() => expect(gateway.link.status().up).toBe(false));
  await gateway.close();
  await host.fault('accept-links');

  gateway = await open(to);
  await gateway.reaches(await gateway.pay('C'), 'delivered');
  await gateway.reaches(id, 'indoubt');
  await gateway.close();

  gateway = await open(from);
  await gateway.reaches(id, 'delivered');
  await until(async () => expect((await host.tally()).sort()).toEqual(['A', 'B', 'C']));
});

test.each([
  ['lu61', 'dlsw', 'ee', 'drop-after-commit', 'committed'],
  ['lu61', 'ee', 'dlsw', 'drop-before-commit', 'backed-out'],
  ['appc', 'dlsw', 'ee', 'drop-before-commit', 'backed-out'],
  ['appc', 'ee', 'dlsw', 'drop-after-commit', 'committed'],
])(
  'a unit of work in doubt on %s that moves from %s to %s after %s ends %s, with its start',
  async (protocol, from, to, fault, outcome) => {
    const { open, host } = await openHost();
    const credit = async (account: string) => {
      const bank = teller(gateway.client);
      const uow = await bank.begin();
      const conversation = await bank.open(protocol === 'appc' ? 'CICA' : 'CICB', uow, protocol);
      await conversation.ask(`CREDIT ${account} 5`);
      await conversation.run('free');
      await gateway.client.post('/v1/starts', { ...payment('IMSA', account), uow });
      return { uow, commit: async () => (await bank.syncpoint(uow)).outcome };
    };
    let gateway = await open(from);
    const { uow, commit } = await credit('DOUBT');
    const status = async () => (await gateway.client.get(`/v1/uows/${uow}`)).body.status;
    await host.fault('refuse-new-links');
    await host.fault(fault);
    expect(await commit()).toBe('indoubt');
    await gateway.close();
    await host.fault('accept-links');

    gateway = await open(to);
    expect(await (await credit('LATER')).commit()).toBe('committed');
    // APPC compares states with the partner's log on any session. LU6.1 has only the old session's numbers.
    if (protocol === 'lu61') {
      expect(await status()).toBe('indoubt');
      await until(async () => expect(await host.tally()).toEqual(['LATER']));
      await gateway.close();
      gateway = await open(from);
    }
    await until(async () => expect(await status()).toBe(outcome));
    const done = outcome === 'committed' ? ['DOUBT', 'LATER'] : ['LATER'];
    await until(async () => expect((await host.tally()).sort()).toEqual(done));
    const { accounts } = await host.get('/accounts');
    expect([accounts.DOUBT ?? 0, accounts.LATER]).toEqual([outcome === 'committed' ? 5 : 0, 5]);
  },
);

test('one instance has the link, and the other stands by until it goes', async () => {
  const { open, host } = await openHost();
  const first = await open('ee');
  const second = await open('ee', 'second');
  await until(() => expect(second.link.status()).toMatchObject({ standby: true, sessions: [] }));
  await second.reaches(await second.pay('A'), 'delivered');
  await first.close();
  await second.reaches(await second.pay('B'), 'delivered');
  await until(async () => expect(await host.tally()).toEqual(['A', 'B']));
});
