// The host program's own COBOL, under GnuCOBOL. This tests its logic, not CICS.
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parseReply } from '../../codecs/cicsweb/index.js';
import { silentLogger } from '../../src/core/logger.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { Condition } from '../../src/simulator/link/condition.js';
import { Abend } from '../../src/simulator/programs/abend.js';
import { ship } from '../../src/systems/ship.js';
import { Systems } from '../../src/systems/systems.js';
import { testLink } from '../../src/tools/check/link.js';
import { clientOf, ebcdic, hostProgramSuite, link, newId, SITE } from '../support/cicsweb-suite.js';
import { startTestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';
import { copybooksFor, member, startCobolHost } from './cics/host.js';
import { translate } from './cics/translate.js';

let host: Awaited<ReturnType<typeof startCobolHost>>;
const { ask, post, bodyOf, count } = clientOf(() => host);

beforeAll(async () => void (host = await startCobolHost(SITE)), 180_000);
afterAll(() => host.close());
afterEach(() => {
  Object.assign(host.region, { before: undefined, daysAhead: 0, unrecoverable: false });
  expect(host.faults.splice(0)).toEqual([]);
});

hostProgramSuite(() => host);

/** Fails the next command that begins so. */
function failNext(start: string, error: Error) {
  host.region.before = ({ statement }, task) => {
    if (!statement.text.startsWith(start)) return;
    host.region.before = undefined;
    if (error.message === 'ROLLEDBACK') task.rollback();
    throw error;
  };
}

test("the gateway's driver settles a lost answer with it, and passes the link check", async () => {
  const config = await loadConfig({
    systems: { CICW: { protocol: 'cics-web', address: host.address, sessions: 2 } },
  });
  const system = new Systems(config, { env: nodeEnv, logger: silentLogger, node: '00' }).get('CICW');
  await system.link.start();
  const tracked = { id: newId().value, sentAt: Date.now(), mayHaveRun: false };
  const commarea = ebcdic(tracked.id);
  failNext('WEB SEND', new Abend('AWBM'));
  const options = { clock: nodeEnv, deadline: nodeEnv.now() + 50_000, tracked, closed: () => false };
  const work = { commands: [{ command: 'link', program: 'TALLY', commarea }] } as const;
  expect(await ship(system, work, options)).toEqual([{ data: commarea }]);
  expect(await count(tracked.id)).toBe(1);
  const steps = await testLink(system, config.settings.systems.CICW, { timeout: 50_000 });
  expect(steps.at(-1)).toMatchObject({ layer: 'self-test', result: 'ok' });
});

describe('when CICS fails the host program', () => {
  test.each([
    ['WRITE FILE(ID-FILE)', new Condition('NOSPACE', 100), 'id-unavailable', { resp: 18, resp2: 100 }],
    ['WRITE FILE(ID-FILE)', new Abend('AFCY'), 'id-unavailable', { abcode: 'AFCY' }],
    ['READ FILE(ID-FILE)', new Condition('IOERR', 120), 'id-unavailable', { resp: 17 }],
    ['REWRITE FILE(ID-FILE)', new Condition('NOSPACE', 100), 'id-unavailable', { resp: 18 }],
    ['INQUIRE', new Condition('NOTAUTH', 100), 'backed-out', { command: 0, resp: 70 }],
    ['GETMAIN', new Condition('NOSTG'), 'backed-out', { command: 0, resp: 42 }],
    ['SYNCPOINT RESP', new Condition('ROLLEDBACK'), 'backed-out', { command: undefined, resp: 82 }],
  ])('%s with %s is %s, and a repeat runs once', async (command, error, status, failure) => {
    const id = newId();
    failNext(command, error);
    expect(await ask([link('TALLY', id.value)], { id })).toMatchObject({ status, failure });
    expect(await count(id.value)).toBe(0);
    expect((await ask([link('TALLY', id.value)], { id })).status).toBe('committed');
    expect(await count(id.value)).toBe(1);
  });

  test.each([
    ['SYNCPOINT RESP', new Abend('ASP3'), 'TALLY', 0],
    ['SYNCPOINT RESP', new Condition('INVREQ', 200), 'TALLY', 0],
    ['SYNCPOINT ROLLBACK', new Condition('INVREQ', 200), 'ABENDER', 0],
    ['WEB SEND', new Abend('AWBM'), 'TALLY', 1],
  ])('%s with %s claims no outcome', async (command, error, program, times) => {
    const id = newId();
    failNext(command, error);
    expect((await post(bodyOf([link(program, id.value)], { id }))).status).toBe(500);
    expect(await count(id.value)).toBe(times);
  });

  test('a body over MAXLENGTH does not run in part', async () => {
    failNext('WEB RECEIVE', new Condition('LENGERR', 57));
    const response = await post(bodyOf([link('TALLY', 'cut')]));
    expect(parseReply(Buffer.from(await response.arrayBuffer())).status).toBe('malformed');
  });

  test('the self-test finds a file of ids that is not recoverable, or not there', async () => {
    host.region.unrecoverable = true;
    const { results } = await ask([{ command: 'self-test' }]);
    expect(results).toEqual([{ faults: [expect.stringContaining('not recoverable')] }]);
    expect(host.region.store.list(`db/file/LU61IDS/${ebcdic('*SELF').toString('hex')}`)).toEqual([]);
    failNext('WRITE', new Condition('FILENOTFOUND', 1));
    expect(await ask([{ command: 'self-test' }])).toMatchObject({
      status: 'id-unavailable',
      failure: { resp: 12 },
    });
  });
});

test('a gateway calls it, and settles a keyed call whose answer is lost', async () => {
  const systems = { CICW: { protocol: 'cics-web', address: host.address, sessions: 1 } };
  const gateway = await startTestGateway({ systems });
  onTestFinished(() => gateway.close());
  const call = async (body: object, headers = {}) =>
    (await gateway.post('/v1/systems/CICW/link', body, headers)).body;
  await until(async () =>
    expect(await call({ program: 'REVERSE', commarea: 'ABC' })).toEqual({ commarea: 'CBA' }),
  );
  expect(await call({ program: 'NOSUCH' })).toMatchObject({ status: 502, condition: 'PGMIDERR' });
  expect(await call({ program: 'ABENDER' })).toMatchObject({ status: 502, abcode: 'ASRA' });

  failNext('WEB SEND', new Abend('AWBM'));
  expect(await call({ program: 'TALLY', commarea: 'lost' }, { 'idempotency-key': 'a' })).toEqual({
    commarea: 'lost',
  });
  expect([host.region.before, await count('lost')]).toEqual([undefined, 1]);
});

test('the purge deletes ids a day after their time, and keeps one start of itself waiting', async () => {
  const { region } = host;
  const first = ebcdic('*FIRST'.padEnd(80)).toString('hex');
  await region.store.write([{ name: `db/file/LU61IDS/${first.slice(0, 128)}`, value: first }]);
  const [old, young] = [newId(), newId()];
  const attempt = (id) => ask([link('TALLY', id.value)], { id });
  await attempt(old);
  region.daysAhead = 1;
  await attempt(young);
  expect(await host.purge()).toBeUndefined();
  const replay = await attempt(old);
  expect([replay.replayed, replay.age >= 86_400]).toEqual([true, true]);

  region.daysAhead = 2;
  expect(await host.purge()).toBeUndefined();
  expect(region.store.list('db/file/LU61IDS/')).toHaveLength(2);
  expect((await attempt(young)).replayed).toBe(true);
  expect((await attempt({ ...old, age: 2 * 86_400 })).status).toBe('expired');

  failNext('STARTBR', new Condition('NOTOPEN', 60));
  expect(await host.purge()).toBe('LU6P');
  expect(region.waiting).toEqual(['LU61PURG LU6P 3600']);
});

test('the tests above have run every EXEC CICS', () => {
  expect([...host.unused].map(({ text }) => text)).toEqual([]);
});

test.each([
  ['NOSRVCONVERT RESP', 'NOCONVERT RESP', 'unknown, missing or conflicting option'],
  ['FLENGTH(IN-DATA-LENGTH) BIT', 'FLENGTH(IN-NUMBER) BIT CHAR', 'unknown, missing or conflicting option'],
  ['LENGTH(REQUEST-LENGTH)', 'LENGTH(HALF-LENGTH)', 'wrong width of LENGTH'],
  ['TRANSID(IN-NAME-4)', 'TRANSID(IN-NAME-8)', 'wrong width of TRANSID'],
  ['ABCODE(RP-ABCODE)', "ABCODE('ASRA')", 'wrong literal in ABCODE'],
  ['CICS RETURN', 'CICS XCTL', 'unknown command'],
])('the translator refuses %s as %s', (right, wrong, message) => {
  expect(() => translate(member('LU61WEB.cbl').replace(right, wrong), copybooksFor(SITE))).toThrow(message);
});
