// `link` and `ship`, through a gateway and the simulator's CICW.
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { scopedCaller } from '../../../src/security/scopes.js';
import { linkProgram } from '../../../src/gateway/shipping.js';
import { startSandbox } from '../../../src/index.js';
import { startTestGateway, type TestGateway } from '../../support/gateway.js';
import { until } from '../../support/waiting.js';

const PROGRAMS = [
  { program: 'ORIGIN', run: (call) => void call.codePage.encode(call.traceparent).copy(call.commarea) },
];
let gateway: TestGateway;

beforeAll(async () => {
  gateway = await startTestGateway({}, { transactions: PROGRAMS });
  await until(() => expect(gateway.gateway.messaging.health().up).toBe(true));
});
afterEach(() => gateway.fault('clear'));
afterAll(() => gateway.close());

const link = (body: object, headers = {}) => gateway.post('/v1/systems/CICW/link', body, headers);
const ship = (...commands: object[]) => gateway.post('/v1/systems/CICW/ship', { commands });
const commits = async (text: string) =>
  (await gateway.control('/tally')).body.messages.filter((each) => each === text).length;
const record = (command: string, ridfld: string, data?: string) => ({
  command,
  file: 'SCRATCH',
  ridfld,
  data,
});

test('a COMMAREA is filled up to its length with zeros', async () => {
  expect((await link({ program: 'REVERSE', commarea: 'ABC' })).body).toEqual({ commarea: 'CBA' });
  const { body } = await link({ program: 'REVERSE', commarea: 'wcI=', length: 4, encoding: 'base64' });
  expect(Buffer.from(body.commarea, 'base64').toString('hex')).toBe('0000c2c1');
});

test('containers come back by name, however large or empty', async () => {
  const containers = { big: `A${'-'.repeat(3_000_000)}Z`, EMPTY: '' };
  const { body } = await link({ program: 'REVERSE', channel: 'CH', containers });
  expect(body.containers.EMPTY).toBe('');
  expect(body.containers.big === `Z${'-'.repeat(3_000_000)}A`).toBe(true);
});

test("the program sees the caller's traceparent", async () => {
  const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
  expect((await link({ program: 'ORIGIN', length: 55 }, { traceparent })).body.commarea).toBe(traceparent);
});

test('commands are one unit of work', async () => {
  const write = record('write', 'KEY00001', 'KEY00001 ONE');
  const failed = await ship(write, record('read', 'KEY00009'));
  expect([failed.status, failed.body]).toMatchObject([
    502,
    { condition: 'NOTFND', resp2: 80, command: 1, outcome: 'rejected' },
  ]);
  const { body } = await ship(
    write,
    record('write', 'KEY00002', 'KEY00002 TWO'),
    record('rewrite', 'KEY00001', 'KEY00001 UNO'),
    { command: 'browse', file: 'SCRATCH', limit: 1 },
    { command: 'writeq-ts', queue: 'Notes', data: 'NOTE' },
    { command: 'readq-ts', queue: 'Notes' },
    { command: 'link', program: 'REVERSE', commarea: 'AB' },
  );
  expect(body.results).toEqual([
    {},
    {},
    {},
    { records: ['KEY00001 UNO'], next: 'KEY00002' },
    { item: 1 },
    { data: 'NOTE', numitems: 1 },
    { commarea: 'BA' },
  ]);
});

test('a syncpoint that a program takes by itself is told', async () => {
  expect((await link({ program: 'BACKOUT', commarea: 'OWN' })).body.ownSyncpoint).toBe(true);
  const { body } = await link({ program: 'COMMITS', commarea: 'ABEND LATE' });
  expect(body).toMatchObject({ outcome: 'unknown', abcode: 'ASRA' });
  expect(await commits('ABEND LATE')).toBe(1);
});

test.each<[string, object, number, string?]>([
  ['link', { program: 'TOOLONGNAME' }, 400, 'program'],
  ['link', { program: 'TALLY', commarea: 'X'.repeat(32_764) }, 413, 'commarea'],
  ['link', { program: 'TALLY', commarea: 'XX', length: 1 }, 400, 'length'],
  ['link', { program: 'TALLY', commarea: '日本' }, 400, 'commarea'],
  ['link', { program: 'TALLY', containers: { A: 'X' } }, 400, 'channel'],
  ['link', { program: 'TALLY', channel: 'C', commarea: 'X' }, 400, 'channel'],
  ['link', { program: 'TALLY', channel: 'C', containers: { 'A B': 'X' } }, 400],
  ['ship', { commands: [] }, 400, 'commands'],
  ['ship', { commands: [{ command: 'shutdown' }] }, 400],
  ['ship', { commands: [record('read', 'K'), record('write', 'K', '')] }, 400, 'commands[1].data'],
  ['ship', { commands: [record('read', 'K'.repeat(256))] }, 400, 'commands[0].ridfld'],
  ['converse', { attach: { process: 'TALL' }, records: ['X'] }, 400, 'sysid'],
])('bad input %# to %s is refused before anything is sent', async (route, request, status, field) => {
  const { body } = await gateway.post(`/v1/systems/CICW/${route}`, request);
  expect(body).toMatchObject({ status, outcome: 'not-sent', ...(field && { field }) });
});

test('a container named __proto__ is refused, and not lost', async () => {
  const request = '{"program":"REVERSE","channel":"C","containers":{"__proto__":"AB"}}';
  const { status, body } = await gateway.post('/v1/systems/CICW/link', request);
  expect([status, body.outcome]).toEqual([400, 'not-sent']);
});

test('a route without program links says so', async () => {
  const { body } = await gateway.post('/v1/systems/IMSA/link', { program: 'TALLY' });
  expect(body).toMatchObject({ status: 400, condition: 'INVREQ', outcome: 'not-sent' });
});

describe('a keyed call whose answer is lost', () => {
  test('is completed, with no data, if the answer was too large to keep', async () => {
    await gateway.fault('drop-after-commit');
    const text = 'L'.repeat(40_000);
    const request = { program: 'TALLY', channel: 'C', containers: { A: text } };
    for (let repeat = 0; repeat < 2; repeat++)
      expect((await link(request, { 'idempotency-key': 'large' })).body.outcome).toBe('completed');
    expect(await commits(text)).toBe(1);
  });

  test('stays unknown through an outage, and is settled after it', async () => {
    const [request, key] = [{ program: 'TALLY', commarea: 'OUTAGE' }, { 'idempotency-key': 'outage' }];
    for (const fault of ['refuse-new-links', 'drop-after-commit']) await gateway.fault(fault);
    expect((await link({ ...request, timeout: 1000 }, key)).body).toMatchObject({ outcome: 'unknown' });
    await gateway.fault('clear');
    expect((await link(request, key)).body).toEqual({ commarea: 'OUTAGE' });
    expect(await commits('OUTAGE')).toBe(1);
  });

  test('is settled by a repeat after its time-out', async () => {
    const [request, key] = [{ program: 'SLOW', commarea: '300' }, { 'idempotency-key': 'slow' }];
    await gateway.control('/faults', { action: 'drop-after-commit', times: 1 });
    expect((await link({ ...request, timeout: 100 }, key)).body).toMatchObject({ outcome: 'unknown' });
    expect((await link(request, key)).body).toEqual({ commarea: '300' });
  });
});

test('the library links and ships', async () => {
  const sandbox = await startSandbox({ http: false });
  onTestFinished(() => sandbox.close());
  expect(await sandbox.link('CICW', { program: 'REVERSE', commarea: 'AB' })).toEqual({ commarea: 'BA' });
  await expect(
    sandbox.ship('CICW', { commands: [{ command: 'readq-ts', queue: 'NONE' }] }),
  ).rejects.toMatchObject({ condition: 'QIDERR', outcome: 'rejected' });
});

test("a link needs its system's scope", async () => {
  const as = async (scope: string) =>
    linkProgram(gateway.gateway, {
      sysid: 'CICW',
      request: { program: 'REVERSE' },
      caller: scopedCaller('teller', [scope]),
    });
  await expect(as('service:account')).rejects.toMatchObject({ kind: 'forbidden', outcome: 'not-sent' });
  await expect(as('system:CICW')).resolves.toEqual({ commarea: '' });
});

test('links are counted', async () => {
  await link({ program: 'ABENDER' });
  expect((await gateway.get('/metrics')).body).toMatch(
    /^lu61_calls_total\{.*system="CICW".*"rejected".*\} [1-9]/m,
  );
});
