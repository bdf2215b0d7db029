// Units of work that outlive their gateway, or that pass through one.
import { connect, createServer, type Socket } from 'node:net';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { bind } from '../../src/core/bind.js';
import { silentLogger } from '../../src/core/logger.js';
import { serve } from '../../src/http/serve.js';
import { startSimulator, type Simulator } from '../../src/simulator/index.js';
import { startRedis } from '../support/messaging.js';
import { teller } from '../support/bank.js';
import { scratchDirectory } from '../support/files.js';
import { closedAddress, httpClient } from '../support/gateway.js';
import { until } from '../support/waiting.js';

const scratch = scratchDirectory();
let simulator: Simulator;
let host: object;

beforeAll(async () => {
  simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 });
  host = { kind: 'cics', protocol: 'mro', netname: 'CICM', address: simulator.mro, sessions: 2 };
});
afterAll(() => simulator.close().finally(scratch.remove));

const fault = (action: string) =>
  fetch(`${simulator.url}/faults`, { method: 'POST', body: JSON.stringify({ action }) });
const accounts = async () => ((await (await fetch(`${simulator.url}/accounts`)).json()) as any).accounts;

async function open(name: string, config: any, redis?: string, backends = {}) {
  const dataDirectory = path.join(scratch.path, name);
  const serving = await serve(config, { port: 0, logger: silentLogger, dataDirectory, redis, backends });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= serving.close());
  onTestFinished(close);
  const client = await httpClient(serving.url);
  const status = async (uow: string) => (await client.get(`/v1/uows/${uow}`)).body;
  return { ...client, close, status, listed: async () => (await client.get('/v1/uows')).body.uows };
}

/** The host commits the credit, and cannot say so until the fault is cleared. */
async function creditInDoubt(
  gateway: Awaited<ReturnType<typeof open>>,
  protocol: string,
  account: string,
  when = 'after',
) {
  const bank = teller(gateway);
  const uow = await bank.begin();
  await (await bank.open('HOST', uow, protocol)).ask(`CREDIT ${account} 1`);
  await fault('refuse-new-links');
  await fault(`drop-${when}-commit`);
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'indoubt' });
  return uow;
}

test("another gateway on the same Redis sees a gateway's units, and finishes them when it has gone", async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const first = await open('first', { systems: { HOST: host } }, redis.url);
  const second = await open('second', { systems: { HOST: host } }, redis.url);
  const neverEnded = await teller(first).begin();
  const uow = await creditInDoubt(first, 'mro', 'SHARED');
  await until(async () => expect(await second.listed()).toMatchObject([{ id: uow, status: 'indoubt' }]));
  const forgetting = await second.post(`/v1/uows/${uow}/resolve`, { action: 'forget' });
  expect(forgetting.body).toMatchObject({ status: 409, detail: expect.stringContaining('is in doubt') });
  expect(await second.status(neverEnded)).toMatchObject({ status: 'open' });

  await first.close();
  await fault('clear');
  await until(async () => {
    expect(await second.status(uow)).toMatchObject({ status: 'committed' });
    expect(await second.status(neverEnded)).toMatchObject({ status: 'backed-out' });
    expect(await second.listed()).toEqual([]);
  });
  expect(await accounts()).toMatchObject({ SHARED: 1 });
});

/** A front end whose HOST is a bridge to the simulator. */
async function bridged(name: string) {
  const address = await closedAddress();
  const link = { kind: 'cics', protocol: 'appc', netname: 'MIDDLE', synclevel: 2, sessions: 2 };
  const bridges = { bank: { from: 'FRONT', to: 'HOST', transaction: 'BANK' } };
  const config = { systems: { FRONT: { ...link, listen: address }, HOST: host }, bridges };
  const middle = await open(name, config);
  const front = await open(`${name}-front`, { systems: { HOST: { ...link, address } } });
  return { config, middle, front };
}

test('a bridge that is restarted in doubt learns the outcome, and passes it on', async () => {
  const { config, middle, front } = await bridged('middle');
  const uow = await creditInDoubt(front, 'appc', 'BRIDGED');
  await until(async () =>
    expect((await front.status(uow)).reason).toBe('HOST does not know the outcome yet'),
  );

  await middle.close();
  const successor = await open('middle', config);
  expect(await successor.listed()).toMatchObject([{ status: 'indoubt' }]);
  await fault('clear');
  await until(async () => {
    expect(await front.status(uow)).toMatchObject({ status: 'committed' });
    expect([...(await front.listed()), ...(await successor.listed())]).toEqual([]);
  });
  expect(await accounts()).toMatchObject({ BRIDGED: 1 });
});

test.each([
  ['commit', 'before', 'committed'],
  ['backout', 'after', 'backed-out'],
])('a wrong %s at a middle node comes back to the initiator as damage', async (action, when, status) => {
  const { middle, front } = await bridged(action);
  const uow = await creditInDoubt(front, 'appc', 'GUESSED', when);
  const { id } = await until(async () => (await middle.listed())[0] ?? expect.fail('not listed yet'));
  await middle.post(`/v1/uows/${id}/resolve`, { action });
  await until(async () => expect(await front.status(uow)).toMatchObject({ status }));
  await fault('clear');
  await until(async () =>
    expect(await front.listed()).toMatchObject([
      { id: uow, status, damage: expect.stringContaining('HOST') },
    ]),
  );
});

/** A line to `address` that can swallow what the dialling end says, and can be cut. */
async function faultyLine(address: string) {
  const sockets: Socket[] = [];
  let state: 'open' | 'mute' | 'cut' = 'open';
  const server = createServer({ noDelay: true }, (near) => {
    if (state === 'cut') return void near.destroy();
    const far = connect({ host: '127.0.0.1', port: Number(address.split(':')[1]), noDelay: true });
    sockets.push(near, far);
    for (const socket of [near, far]) socket.on('error', () => undefined);
    near.on('data', (bytes) => state === 'open' && far.write(bytes)).on('close', () => far.destroy());
    far.pipe(near);
  });
  const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
  const set = (wanted: typeof state) => {
    state = wanted;
    if (wanted === 'cut') for (const socket of sockets.splice(0)) socket.destroy();
  };
  onTestFinished(() => {
    set('cut');
    server.close();
  });
  return { address: `127.0.0.1:${port}`, set };
}

test.each([
  ['appc', 'conversation'],
  ['mro', 'conversation'],
  ['mro', 'call'],
])(
  'a back end that misses the answer to its syncpoint on a plain %s %s learns of the commit',
  async (protocol, form) => {
    const listen = await closedAddress();
    const line = await faultyLine(listen);
    const PAY = async ({ conversation, page }) => {
      while (conversation.state === 'receive') await conversation.receive();
      line.set('mute');
      await conversation.send({ records: [page.encode('PAID')], last: true });
      await conversation.syncpoint();
    };
    const link = { protocol, sessions: 2, ...(protocol === 'mro' ? { applid: 'PEER' } : { synclevel: 2 }) };
    const name = protocol + form;
    const back = await open(`${name}-back`, { systems: { PEER: { ...link, listen } } }, undefined, { PAY });
    const front = await open(name, { systems: { PEER: { ...link, address: line.address } } });
    if (form === 'call') {
      const { body } = await front.post('/v1/systems/PEER/converse', { records: ['PAY '] });
      expect(body).toMatchObject({ records: ['PAID'] });
    } else {
      const { id } = (await front.post('/v1/conversations', { sysid: 'PEER' })).body;
      const run = async (command: string, body?: object) =>
        (await front.post(`/v1/conversations/${id}/${command}`, body)).body;
      if (protocol === 'appc') await run('connect-process', { procname: 'PAY', synclevel: 2 });
      let { state } = await run('converse', { records: ['PAY '] });
      while (state === 'receive') ({ state } = await run('receive'));
      expect(state).toBe('syncfree');
      expect(await run('syncpoint')).toMatchObject({ state: 'free', eib: [] });
      await run('free');
    }
    line.set('cut');

    // A guess is compared with the front end's answer, and a backout there would be damage.
    const { id } = await until(async () => (await back.listed())[0] ?? expect.fail('not listed yet'));
    const guess = await back.post(`/v1/uows/${id}/resolve`, { action: 'commit' });
    expect(guess.body).toMatchObject({ forced: 'operator' });
    line.set('open');
    await until(async () => expect([...(await back.listed()), ...(await front.listed())]).toEqual([]));
  },
);

test('an MRO partner that ends the conversation by itself has committed alone, so a backout is ASP8', async () => {
  const listen = await closedAddress();
  const PAY = async ({ conversation, page }) => {
    while (conversation.state === 'receive') await conversation.receive();
    await conversation.send({ records: [page.encode('PAID')], last: true, wait: true });
  };
  const link = { protocol: 'mro', sessions: 2, applid: 'PEER' };
  await open('alone-back', { systems: { PEER: { ...link, listen } } }, undefined, { PAY });
  const front = await open('alone', { systems: { PEER: { ...link, address: listen } } });
  const uow = await teller(front).begin();
  const { id } = (await front.post('/v1/conversations', { sysid: 'PEER', uow })).body;
  const { body } = await front.post(`/v1/conversations/${id}/converse`, { records: ['PAY '] });
  expect(body).toMatchObject({ state: 'free', records: ['PAID'] });
  expect(await teller(front).rollback(uow)).toMatchObject({ reason: expect.stringMatching(/^ASP8: PEER/) });
});
