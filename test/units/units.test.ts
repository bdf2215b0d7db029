import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { KEY } from '../../queues/keys.js';
import { RedisLog } from '../../queues/redis-log.js';
import { TRUSTED } from '../../src/core/caller.js';
import { readVerdict } from '../../src/messaging/unit-verdicts.js';
import { LoggedChannel } from '../../src/syncpoint/stsn/logged-channel.js';
import { memoryLogger } from '../support/messaging.js';
import { teller } from '../support/bank.js';
import { LU61 } from '../support/cli.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

const PROTOCOLS = { CICA: 'appc', CICM: 'mro', CICB: 'lu61' };
const logger = memoryLogger();
let gateway: TestGateway;
let bank: ReturnType<typeof teller>;
let accounts = 0;

beforeAll(async () => {
  gateway = await startTestGateway({}, { logger });
  bank = teller(gateway);
});
afterEach(async () => {
  await reconnect();
  await until(async () => expect((await gateway.get('/v1/uows')).body.uows).toEqual([]));
  await until(async () => expect((await gateway.control('/uows')).body.uows).toEqual([]));
  expect((await gateway.control('/violations')).body.violations).toEqual([]);
});
afterAll(() => gateway.close());

async function reconnect() {
  await gateway.fault('clear');
  await until(() => {
    const sessions = Object.keys(PROTOCOLS).flatMap(
      (name) => gateway.gateway.systems.get(name).link.status().sessions,
    );
    expect(sessions.filter(({ state }) => state !== 'free')).toEqual([]);
  });
}

const status = async (uow: string) => (await gateway.get(`/v1/uows/${uow}`)).body;
const reaches = (uow: string, view: object) =>
  until(async () => expect(await status(uow)).toMatchObject(view));
const resolve = async (uow: string, action: string) =>
  (await gateway.post(`/v1/uows/${uow}/resolve`, { action })).body;
const tallied = async (text: string) =>
  (await gateway.control('/tally')).body.messages.filter((each) => each === text);
const operator = async (...args: string[]) =>
  (await promisify(execFile)(process.execPath, [LU61, 'uows', ...args, '--url', gateway.url])).stdout;

/** A unit that credits 5 to a new account on each system, and has freed its conversations. */
async function credit(systems: string[], policy = {}) {
  const uow = await bank.begin(policy);
  const names = systems.map(() => `A${++accounts}`);
  for (const [index, sysid] of systems.entries()) {
    const conversation = await bank.open(sysid, uow, PROTOCOLS[sysid]);
    expect(await conversation.ask(`CREDIT ${names[index]} 5`)).toBe(`OK ${names[index]} 5`);
    expect(await conversation.run('free')).toMatchObject({ state: 'ended' });
  }
  const balances = async () => {
    const { body } = await gateway.control('/accounts');
    return names.map((name) => body.accounts[name] ?? 0);
  };
  return { uow, balances };
}

async function start(uow: string) {
  const body = { sysid: 'IMSA', termid: 'TALLY', records: [uow], uow };
  expect((await gateway.post('/v1/starts', body)).body).toMatchObject({ status: 'held' });
}

/** Takes the syncpoint through a fault, after which the host stays out of reach. */
async function shunt(uow: string, fault: string) {
  await cut(fault);
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'indoubt' });
}

describe.each([['CICA'], ['CICM'], ['CICB'], ['CICA,CICA'], ['CICB,CICM,CICA']])('over %s', (list) => {
  const systems = list.split(',');

  test('a syncpoint commits all of it, and the outcome can be asked for later', async () => {
    const { uow, balances } = await credit(systems);
    await start(uow);
    expect(await balances()).toEqual(systems.map(() => 0));
    expect(await status(uow)).toMatchObject({ status: 'open' });
    expect(await bank.syncpoint(uow)).toEqual({ id: uow, outcome: 'committed' });
    expect(await balances()).toEqual(systems.map(() => 5));
    await until(async () => expect(await tallied(uow)).toHaveLength(1));
    const { store } = gateway.gateway.messaging.context;
    const kept = () => store.call((redis) => redis.get(KEY.unit(uow)));
    await until(async () => expect(await kept()).toContain('committed'));
    expect(await status(uow)).toMatchObject({ status: 'committed' });
    for (const again of ['syncpoint', 'rollback']) {
      const { body } = await gateway.post(`/v1/uows/${uow}/${again}`);
      expect(body).toMatchObject({ status: 404, outcome: 'completed' });
    }
  });

  test('a rollback undoes all of it', async () => {
    const { uow, balances } = await credit(systems);
    await bank.rollback(uow);
    await reconnect();
    expect(await balances()).toEqual(systems.map(() => 0));
    expect(await status(uow)).toMatchObject({ status: 'backed-out' });
    const outcome = systems.includes('CICB') ? 'unknown' : 'rejected';
    expect((await gateway.post(`/v1/uows/${uow}/syncpoint`)).body).toMatchObject({ outcome });
  });
});

test.each(['CICA', 'CICM', 'CICB'])(
  'a refusal on %s that nobody read backs the others out',
  async (sysid) => {
    for (const refusesLast of [true, false]) {
      const { uow, balances } = await credit(refusesLast ? ['CICA'] : []);
      const poor = await bank.open(sysid, uow, PROTOCOLS[sysid]);
      await poor.tell('DEBIT EMPTY 1');
      const other = await bank.open('CICM', refusesLast ? undefined : uow, 'mro');
      if (!refusesLast) await other.tell('CREDIT NEVER 1');
      expect(await bank.syncpoint(uow)).toMatchObject({
        outcome: 'backed-out',
        reason: expect.stringContaining(sysid),
      });
      await Promise.all([poor.run('free'), other.run('free')]);
      expect(await balances()).not.toContain(5);
      expect((await gateway.control('/accounts')).body.accounts).not.toHaveProperty('NEVER');
    }
  },
);

test.each([
  ['CICA', 'drop-before-commit', 'backed-out'],
  ['CICA', 'drop-after-commit', 'committed'],
  ['CICM', 'drop-before-commit', 'backed-out'],
  ['CICM', 'drop-after-commit', 'committed'],
  ['CICB', 'drop-before-commit', 'backed-out'],
  ['CICB', 'drop-after-commit', 'committed'],
])('a unit in doubt on %s after %s waits, and is %s with its start', async (sysid, fault, outcome) => {
  const { uow, balances } = await credit([sysid]);
  await start(uow);
  await shunt(uow, fault);
  const partners = [{ sysid, role: 'coordinator', settled: false }];
  expect((await gateway.get('/v1/uows')).body.uows).toMatchObject([{ id: uow, status: 'indoubt', partners }]);
  expect((await gateway.post(`/v1/uows/${uow}/syncpoint`)).body).toMatchObject({ outcome: 'unknown' });
  await reconnect();
  await reaches(uow, { status: outcome });
  const count = Number(outcome === 'committed');
  expect(await balances()).toEqual([5 * count]);
  await until(async () => expect(await tallied(uow)).toHaveLength(count));
});

test("an operator's wrong decision is reported as damage at both ends, until it is forgotten", async () => {
  const { uow } = await credit(['CICA']);
  await shunt(uow, 'drop-after-commit');
  expect(await resolve(uow, 'forget')).toMatchObject({ status: 409 });
  expect(await operator('backout', uow)).toContain('forced by operator');
  expect(await resolve(uow, 'commit')).toMatchObject({ status: 409 });
  await reconnect();
  const damage = 'the work was backed out here, but committed at CICA';
  await reaches(uow, { status: 'backed-out', forced: 'operator', damage });
  expect(await operator()).toContain(`HEURISTIC DAMAGE: ${damage}`);
  await until(() => expect(logger.lines).toContain(`heuristic damage: ${damage}`));
  const { id } = await until(async () => {
    const [unit] = (await gateway.control('/uows')).body.uows;
    expect(unit).toMatchObject({ status: 'committed', damage: expect.stringContaining('committed here') });
    return unit;
  });
  await gateway.control('/uows', { id, action: 'forget' });
  await resolve(uow, 'forget');
  expect(await status(uow)).toMatchObject({ damage });
});

test("a prepared agent's wrong decision comes back to the gateway as damage", async () => {
  const { uow, balances } = await credit(['CICA', 'CICA']);
  await shunt(uow, 'drop-after-commit');
  const { id } = await until(async () => {
    const { uows } = (await gateway.control('/uows')).body;
    expect(uows).toMatchObject([{ status: 'indoubt' }]);
    return uows[0];
  });
  await gateway.control('/uows', { id, action: 'backout' });
  await reconnect();
  const damage = 'the work was committed here, but backed out at CICA or beyond';
  await reaches(uow, { status: 'committed', damage });
  expect(await balances()).toEqual([0, 5]);
  await gateway.control('/uows', { id, action: 'forget' });
  await resolve(uow, 'forget');
});

test.each([
  [{ wait: false, action: 'commit' }, 'wait'],
  [{ waittime: 300, action: 'commit' }, 'waittime'],
])('%j decides alone, and a right guess leaves no damage', async (policy, forced) => {
  const { uow } = await credit(['CICM'], policy);
  await start(uow);
  await shunt(uow, 'drop-after-commit');
  await reaches(uow, { status: 'committed', forced, partners: [{ settled: false }] });
  expect((await gateway.get('/v1/uows')).body.uows).toMatchObject([{ id: uow }]);
  await reconnect();
  await reaches(uow, { partners: [{ settled: true }] });
  expect(await status(uow)).not.toHaveProperty('damage');
  await until(async () => expect(await tallied(uow)).toHaveLength(1));
});

test('an LU6.1 last agent that is cold-started leaves the decision to the operator', async () => {
  const { uow } = await credit(['CICB']);
  await gateway.fault('cold-start-next');
  await shunt(uow, 'drop-after-commit');
  await reconnect();
  await reaches(uow, { status: 'indoubt', reason: expect.stringContaining('cold-started') });
  expect(await resolve(uow, 'commit')).toMatchObject({ status: 'committed' });
});

test('a second LU6.1 session is INVREQ, and a rollback ends the first with ASP8', async () => {
  const uow = await bank.begin();
  const first = await bank.open('CICB', uow, 'lu61');
  const second = await gateway.post('/v1/conversations', { sysid: 'IMSA', uow });
  expect(second.body).toMatchObject({ status: 409, condition: 'INVREQ' });
  await first.ask('CREDIT ASP8 1');
  expect(await first.run('syncpoint-rollback')).toMatchObject({ condition: 'ASP8', state: 'free' });
  await first.run('free');
  expect(await status(uow)).toMatchObject({ status: 'backed-out' });
  await reaches(uow, { reason: expect.stringMatching(/^ASP8/) });
  expect((await gateway.control('/accounts')).body.accounts).not.toHaveProperty('ASP8');
});

test("IMS's sync points on a logged session, in both directions, leave STSN in agreement", async () => {
  const uow = await bank.begin();
  const { id } = (await gateway.post('/v1/conversations', { sysid: 'IMSA', uow })).body;
  const run = async (command: string, body?: object) =>
    (await gateway.post(`/v1/conversations/${id}/${command}`, body)).body;
  expect(await run('converse', { records: ['ECHO ONCE'] })).toMatchObject({
    state: 'syncfree',
    records: ['ONCE'],
  });
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'committed' });
  await run('free');
  await until(async () =>
    expect(Object.values((await gateway.control('/status')).body.queues)).not.toContain(1),
  );
  await gateway.fault('drop-links');
  const last = await bank.begin();
  await start(last);
  await bank.syncpoint(last);
  await until(async () => expect(await tallied(last)).toHaveLength(1));
  expect(logger.lines.join()).not.toContain('disagree');
});

async function cut(fault: string) {
  await gateway.fault('refuse-new-links');
  await gateway.fault(fault);
}

/** As if the process died at the write to the session's log. */
function loseAnswer(written: boolean) {
  const spy = vi.spyOn(LoggedChannel.prototype, 'accept');
  spy.mockImplementation(async function (this: LoggedChannel, branch) {
    spy.mockRestore();
    if (written) await this.accept(branch);
    return false;
  });
}

/** As if the process were paused before it asks its last agent, while another took its units of work over. */
function loseUnitLog() {
  const { store } = gateway.gateway.messaging.context;
  const log = new RedisLog(store);
  const write = log.write.bind(log);
  const spy = vi.spyOn(RedisLog.prototype, 'write').mockImplementation(async (key, epoch, entries) => {
    await write(key, epoch, entries);
    if (!entries.some(({ value }) => value?.includes('"status":"indoubt"'))) return;
    spy.mockRestore();
    await log.claim(key);
  });
}

test('a gateway that has lost its log of units of work sends no sync point to a last agent', async () => {
  const { uow, balances } = await credit(['CICM', 'CICB']);
  loseUnitLog();
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'indoubt' });
  await reaches(uow, { status: 'backed-out' });
  expect(await balances()).toEqual([0, 0]);
});

test.each([
  ['the link fails before a prepare', () => cut('drop-before-commit'), 'backed-out', 'backed-out'],
  ['the link fails after a commit', () => cut('drop-after-commit'), 'committed', 'committed'],
  ['the decision is not written', () => loseAnswer(false), 'indoubt', 'backed-out'],
  ['the decision is written unawares', () => loseAnswer(true), 'indoubt', 'committed'],
  ['another gateway has taken the unit over', loseUnitLog, 'indoubt', 'backed-out'],
])(
  'an LU6.1 partner that began the syncpoint agrees with the others when %s',
  async (_, fail, told, outcome) => {
    const { uow, balances } = await credit(['CICM']);
    const { id } = (await gateway.post('/v1/conversations', { sysid: 'IMSA', uow })).body;
    const asked = await gateway.post(`/v1/conversations/${id}/converse`, { records: [`ECHO ${uow}`] });
    expect(asked.body).toMatchObject({ state: 'syncfree' });
    await Promise.resolve(fail());
    expect(await bank.syncpoint(uow)).toMatchObject({ outcome: told });
    await gateway.post(`/v1/conversations/${id}/free`);
    await reconnect();
    await reaches(uow, { status: outcome });
    await until(async () => expect(await balances()).toEqual([outcome === 'committed' ? 5 : 0]));
    await until(async () =>
      expect(Object.values((await gateway.control('/status')).body.queues)).not.toContain(1),
    );
    // IMS sends its reply again unless its sync point was taken.
    const again = await gateway.post('/v1/retrieve', {
      unrouted: true,
      wait: outcome === 'committed' ? 0 : 30_000,
    });
    expect(again.body.records).toEqual(outcome === 'committed' ? undefined : [uow]);
    if (again.body.receipt) await gateway.post(`/v1/retrieve/${again.body.receipt}/ack`);
  },
);

test('a conversation in no state for the syncpoint refuses it, and the unit stays open', async () => {
  const uow = await bank.begin();
  const conversation = await bank.open('CICA', uow);
  expect(await conversation.run('send', { last: true, wait: true })).toMatchObject({ condition: 'INVREQ' });
  await conversation.run('send', { records: ['CREDIT LATE 1'], invite: true, wait: true });
  expect((await gateway.post(`/v1/uows/${uow}/syncpoint`)).body).toMatchObject({
    status: 409,
    condition: 'ASP2',
  });
  await conversation.run('receive');
  expect(await conversation.run('issue-prepare')).toMatchObject({ state: 'syncsend' });
  expect(await conversation.run('syncpoint')).toMatchObject({ state: 'send' });
  expect(await status(uow)).toMatchObject({ status: 'committed' });
  expect(await conversation.ask('DEBIT LATE 1')).toBe('OK LATE 0');
  await conversation.run('syncpoint-rollback');
  expect(await conversation.ask('BALANCE LATE')).toBe('OK LATE 1');
  await conversation.run('free');
});

test('a conversation that was abandoned backs the whole unit out', async () => {
  const { uow, balances } = await credit(['CICA']);
  const conversation = await bank.open('CICM', uow, 'mro');
  await conversation.ask('CREDIT GONE 1');
  await gateway.delete(conversation.path);
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'backed-out' });
  expect(await balances()).toEqual([0]);
});

test('BANK answers a plain call, and names what it refuses', async () => {
  const call = async (...records: string[]) =>
    (await gateway.post('/v1/systems/CICA/converse', { attach: { process: 'BANK' }, records })).body.records;
  expect(await call('CREDIT PLAIN 7', 'DEBIT PLAIN 2')).toEqual(['OK PLAIN 7', 'OK PLAIN 5']);
  expect(await call('DEBIT PLAIN 2', 'DEBIT PLAIN 4')).toEqual(['REFUSED ACCOUNT PLAIN HAS TOO LITTLE']);
  expect(await call('PAY ME')).toEqual([expect.stringMatching(/^REFUSED SEND BALANCE/)]);
  expect(await call('BALANCE PLAIN')).toEqual(['OK PLAIN 5']);
});

describe.each(['CICM', 'CICB'])('a plain call to BANK on %s', (sysid) => {
  const call = async (request: string) =>
    (await gateway.post(`/v1/systems/${sysid}/converse`, { attach: { process: 'BANK' }, records: [request] }))
      .body;
  const balance = async () => (await gateway.control('/accounts')).body.accounts[sysid] ?? 0;

  test('is answered only once it is committed', async () => {
    await gateway.fault('drop-before-commit');
    expect(await call(`CREDIT ${sysid} 1`)).toMatchObject({ outcome: 'unknown' });
    await reconnect();
    expect(await call(`CREDIT ${sysid} 2`)).toMatchObject({ records: [`OK ${sysid} 2`] });
    expect(await balance()).toBe(2);
  });

  test('is rejected if it will not commit, with its reply', async () => {
    const base64 = [codePage(37).encode('REFUSED ACCOUNT POOR HAS TOO LITTLE').toString('base64')];
    expect(await call('DEBIT POOR 1')).toMatchObject({ status: 502, outcome: 'rejected', base64 });
  });
});

test('a rollback undoes what TALLY was told over LU6.1', async () => {
  const uow = await bank.begin();
  const { id } = (await gateway.post('/v1/conversations', { sysid: 'CICB', uow })).body;
  await gateway.post(`/v1/conversations/${id}/build-attach`, { attachid: 'A', process: 'TALLY' });
  const { body } = await gateway.post(`/v1/conversations/${id}/converse`, { attachid: 'A', records: [uow] });
  expect(body).toMatchObject({ state: 'send' });
  await bank.rollback(uow);
  await gateway.post(`/v1/conversations/${id}/free`);
  await reconnect();
  expect(await tallied(uow)).toEqual([]);
});

test('a second syncpoint during the first is not told that nothing happened', async () => {
  const { uow } = await credit(['CICA']);
  const { units } = gateway.gateway;
  const first = units.syncpoint(uow, TRUSTED);
  await expect(units.syncpoint(uow, TRUSTED)).rejects.toMatchObject({ kind: 'conflict', outcome: 'unknown' });
  expect(await first).toMatchObject({ outcome: 'committed' });
});

test('a missing STSN verdict means a backout only while it cannot have expired', async () => {
  const { messaging } = gateway.gateway;
  const read = (waited: number) =>
    readVerdict(messaging.context.store, messaging.recovery('CICB'), 'S', 'B', waited);
  expect(await read(1000)).toBe('backed-out');
  expect(await read(25 * 3_600_000)).toMatchObject({ final: true });
});

test('an unknown unit is 404', async () => {
  expect((await gateway.get('/v1/uows/nothing')).status).toBe(404);
  expect(await resolve('nothing', 'commit')).toMatchObject({ status: 404 });
});
