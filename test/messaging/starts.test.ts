// The options of START. Expected bytes are written out from the published layouts of ATTACH and SCHEDULER.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startRig, wireRecorder, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

const wire = wireRecorder();
let rig: Rig;

beforeAll(async () => {
  const systems = { IMSA: { recoverableSessions: 4 }, CICB: { kind: 'cics', recoverableSessions: 2 } };
  const transactions = {
    PAY: { remotesystem: 'CICB', remotename: 'TALLY' },
    EDIT: { remotesystem: 'IMSA', remotename: 'ISCEDT' },
  };
  rig = await startRig({ systems, transactions }, { env: wire.env });
});
afterAll(() => rig.stop().finally(wire.close));

const hex = (text: string) => text.replaceAll(' ', '');
const toCics = (text: string, more = {}) => ({ sysid: 'CICB', transid: 'TALLY', records: [text], ...more });
const toIms = (text: string, more = {}) => ({ sysid: 'IMSA', termid: 'TALLY', records: [text], ...more });
const tallied = (prefix: string, messages: string[]) =>
  until(async () => expect(await rig.tally(prefix)).toEqual(messages));
const begin = async () => (await rig.post('/v1/uows', {})).body.id as string;
const end = async (uow: string, how = 'syncpoint') =>
  (await rig.post(`/v1/uows/${uow}/${how}`, {})).body.outcome;

describe('on the wire', () => {
  test('a start to IMS is one chain: BB, EB, RQD2, ATTACH and SCHEDULER', async () => {
    const sent = await wire.watch();
    await rig.reaches(await rig.start(toIms('A', { rtransid: 'RPLY', rtermid: 'T001' })), 'delivered');
    const attach = '0A 85 0202 01 02 00 01 01 02';
    const scheduler = '1E 06 0802 20 01 00 06 C9E2C3C5C4E3 05 E3C1D3D3E8 04 D9D7D3E8 04 E3F0F0F1';
    expect(await sent()).toEqual([{ rh: '0B20C0', ru: hex(`${attach} ${scheduler} 0003 C1`) }]);
  });

  test.each([
    { nocheck: false, protect: false, rh: '0B80C0', modifier: '40' },
    { nocheck: false, protect: true, rh: '0B20C0', modifier: '60' },
    { nocheck: true, protect: false, rh: '0B90C0', modifier: '00' },
    { nocheck: true, protect: true, rh: '0B20C0', modifier: '20' },
  ])('to CICS with nocheck $nocheck and protect $protect', async ({ rh, modifier, ...options }) => {
    const sent = await wire.watch();
    const { body } = await rig.post('/v1/starts', toCics(modifier, options));
    expect(body.status).toBe(options.nocheck ? 'queued' : 'delivered');
    await rig.reaches(body.id, 'delivered');
    await tallied(modifier, [modifier]);
    const headers = `0A 85 0202 01 02 00 04 01 02  0D 06 0802 ${modifier} 01 00 05 E3C1D3D3E8`;
    expect(await sent()).toEqual([{ rh, ru: hex(`${headers} F${modifier[0]}F0`) }]);
  });

  test('QUEUE is the fifth name, and the FMH option puts its header after SCHEDULER', async () => {
    const sent = await wire.watch();
    const own = '04 7F AABB';
    const records = [Buffer.from(hex(`${own} C6`), 'hex').toString('base64')];
    await rig.start(toCics('', { queue: 'Q1', fmh: true, encoding: 'base64', records }));
    const [request] = await sent();
    expect(request?.ru).toContain(hex(`13 86 0802 40 01 00 05 E3C1D3D3E8 00 00 00 02 D8F1 ${own} C6`));
  });

  test('SEND LAST is a plain ATTACH with BB, EB and RQD2', async () => {
    const sent = await wire.watch();
    await rig.reaches(await rig.start(toIms('L', { mode: 'send-last', rtermid: 'T1' })), 'delivered');
    const attach = '19 05 0202 01 02 00 01 06 C9E2C3C5C4E3 05 E3C1D3D3E8 00 02 E3F1';
    expect(await sent()).toEqual([{ rh: '0B20C0', ru: hex(`${attach} 0003 D3`) }]);
  });
});

describe('in a unit of work', () => {
  const indicators = async (sent: () => Promise<{ rh: string }[]>) => (await sent()).map(({ rh }) => rh);

  test('NOCHECK defers each start to the next, and the last carries EB and the sync point', async () => {
    const uow = await begin();
    const sent = await wire.watch();
    const options = { uow, nocheck: true, protect: true };
    const first = await rig.start(toCics('deferred 1', options));
    expect(await sent()).toEqual([]);
    await rig.start(toCics('deferred 2', options));
    expect(await indicators(sent)).toEqual(['0B9080']);
    await rig.start(toCics('deferred 3', options));
    expect(await rig.status(first)).toMatchObject({ status: 'held' });
    expect(await rig.tally('deferred')).toEqual([]);

    expect(await end(uow)).toBe('committed');
    expect(await indicators(sent)).toEqual(['0B9080', '0B9000', '0B2040']);
    await tallied('deferred', ['deferred 1', 'deferred 2', 'deferred 3']);
    expect((await rig.reaches(first, 'delivered')).group).toHaveLength(3);
  });

  test('unprotected NOCHECK starts share a bracket with no sync point, and survive a rollback', async () => {
    const uow = await begin();
    const sent = await wire.watch();
    for (const text of ['loose 1', 'loose 2']) await rig.start(toCics(text, { uow, nocheck: true }));
    await tallied('loose', ['loose 1']);
    await end(uow, 'rollback');
    await tallied('loose', ['loose 1', 'loose 2']);
    expect(await indicators(sent)).toEqual(['0B9080', '0B8040']);
  });

  test('PROTECT without NOCHECK is answered at once, and scheduled only by the sync point', async () => {
    const uow = await begin();
    const sent = await wire.watch();
    const id = await rig.start(toCics('checked', { uow, protect: true }));
    expect(await indicators(sent)).toEqual(['0B8080']);
    expect(await rig.tally('checked')).toEqual([]);
    await end(uow);
    expect((await sent())[1]).toEqual({ rh: '4B2040', ru: '0400060000' });
    await rig.reaches(id, 'delivered');
    await tallied('checked', ['checked']);
  });

  test('a refused start leaves the others of its unit standing', async () => {
    const uow = await begin();
    await rig.start(toCics('stands', { uow, protect: true }));
    const { body } = await rig.post('/v1/starts', toCics('', { uow, protect: true, transid: 'NONE' }));
    expect(body).toMatchObject({ condition: 'TRANSIDERR', outcome: 'rejected' });
    expect(await end(uow)).toBe('committed');
    await tallied('stands', ['stands']);
  });

  test('a rollback discards protected starts, also those that the partner already holds', async () => {
    const uow = await begin();
    const ids = [
      await rig.start(toCics('undone', { uow, protect: true })),
      await rig.start(toCics('undone', { uow, protect: true, nocheck: true })),
      await rig.start(toIms('undone', { uow })),
    ];
    await end(uow, 'rollback');
    for (const id of ids) expect(await rig.status(id)).toMatchObject({ status: 'cancelled' });
    await rig.start(toCics('undone, and after it', { protect: true }));
    await tallied('undone', ['undone, and after it']);
  });

  test('a link that fails before the syncpoint loses and repeats nothing', async () => {
    const uow = await begin();
    for (const n of [1, 2, 3]) await rig.start(toCics(`cut ${n}`, { uow, protect: true, nocheck: true }));
    await rig.whileDown(async () => expect(await end(uow)).toBe('committed'));
    await tallied('cut', ['cut 1', 'cut 2', 'cut 3']);
  });

  test('IMS takes one start for each syncpoint, and sees nothing before it', async () => {
    const uow = await begin();
    const sent = await wire.watch();
    await rig.start(toIms('single', { uow }));
    const { status, body } = await rig.post('/v1/starts', toIms('single too', { uow }));
    expect([status, body.condition]).toEqual([409, 'INVREQ']);
    expect(body.detail).toMatch(/one START for each syncpoint/);
    expect(await sent()).toEqual([]);
    await end(uow);
    await tallied('single', ['single']);
  });
});

describe("without NOCHECK the caller gets the partner's condition", () => {
  test.each([
    ['TRANSIDERR', { transid: 'NONE' }],
    ['TERMIDERR', { termid: 'X999' }],
  ])('%s', async (condition, options) => {
    const { status, body } = await rig.post('/v1/starts', toCics('refused', options));
    expect(status).toBe(502);
    expect(body).toMatchObject({ condition, outcome: 'rejected' });
    expect(await rig.status(body.id)).toMatchObject({ status: 'failed', error: { condition } });
  });

  test('with NOCHECK it does not', async () => {
    await rig.reaches(await rig.start(toCics('unheard', { transid: 'NONE', nocheck: true })), 'delivered');
  });
});

describe('to IMS', () => {
  test.each([
    ['nocheck', { nocheck: false }, /NOCHECK is mandatory/],
    ['protect', { protect: false }, /PROTECT is mandatory/],
    ['interval', { interval: 1000 }, /cannot be delayed/],
    ['time', { time: '2100-01-01T00:00:00Z' }, /cannot be delayed/],
    ['queue', { queue: 'Q1' }, /QUEUE cannot be used/],
    ['termid', { termid: undefined, records: [] }, /needs a transaction code or an LTERM/],
    ['records', { termid: undefined, records: ['/STOP TRAN TALLY'] }, /\/DIS, \/RDIS and \/FOR/],
  ])('a breach in %s is INVREQ, with the rule in words', async (field, options, rule) => {
    const { status, body } = await rig.post('/v1/starts', toIms('breach', options));
    expect(status).toBe(400);
    expect(body).toMatchObject({ condition: 'INVREQ', field, outcome: 'not-sent' });
    expect(body.detail).toMatch(rule);
  });

  test('an interval of 0 is accepted, and CANCEL is not', async () => {
    const id = await rig.start(toIms('zero', { interval: 0, reqid: 'R0' }));
    for (const path of [`/v1/starts/${id}`, '/v1/starts?sysid=IMSA&reqid=R0']) {
      const { status, body } = await rig.delete(path);
      expect([status, body.condition, body.detail]).toEqual([
        409,
        'INVREQ',
        'a START to IMS cannot be cancelled',
      ]);
    }
    await tallied('zero', ['zero']);
  });

  test('the transaction code may start the data, and a message may have many long records', async () => {
    const long = 'x'.repeat(20_000);
    await rig.start({ sysid: 'IMSA', records: ['TALLY inline', long, long] });
    await tallied('inline', [`inline\n${long}\n${long}`]);
  });

  test('a message switch reaches its LTERM', async () => {
    await rig.start({ sysid: 'IMSA', termid: 'LTERM2', records: ['HELLO'] });
    await until(async () => expect(await rig.control('/lterms/LTERM2')).toEqual({ messages: ['HELLO'] }));
  });

  test.each([
    ['/DIS TRAN TALLY', /TALLY +NON-RESPONSE/],
    ['/RDIS MASTER', /MASTER/],
    ['/FOR PAGEMO', /^/],
  ])('%s is answered through the reply queue', async (command, text) => {
    const id = await rig.start({ sysid: 'IMSA', rtransid: 'CMD', records: [command] });
    const reply = await rig.take({ transid: 'CMD' });
    expect([reply.startId, reply.error]).toEqual([id, undefined]);
    expect(reply.records.join('\n')).toMatch(text);
  });
});

describe('INTERVAL, TIME, REQID and CANCEL', () => {
  test.each([
    ['interval', (due: number) => due - Date.now()],
    ['time', (due: number) => new Date(due).toISOString()],
  ])('a start waits for its %s', async (option, value) => {
    const due = Date.now() + 400;
    await rig.start(toCics(option, { [option]: value(due) }));
    await tallied(option, [option]);
    expect(Date.now()).toBeGreaterThanOrEqual(due);
  });

  test('a waiting start is cancelled by its id or its REQID', async () => {
    const later = (reqid?: string) => rig.start(toCics('later', { interval: 3_600_000, reqid }));
    const [alone, first, second, other] = [
      await later(),
      await later('R1'),
      await later('R1'),
      await later('R2'),
    ];
    expect((await rig.delete(`/v1/starts/${alone}`)).body).toEqual({ id: alone, status: 'cancelled' });
    expect((await rig.delete('/v1/starts?sysid=CICB&reqid=R1?X')).status).toBeGreaterThanOrEqual(400);
    const byReqid = () => rig.delete('/v1/starts?sysid=CICB&reqid=R1');
    expect((await byReqid()).body.starts).toEqual([first, second].map((id) => ({ id, status: 'cancelled' })));
    expect((await byReqid()).body).toMatchObject({ status: 404, condition: 'NOTFND' });
    expect(await rig.status(other)).toMatchObject({ status: 'queued' });
  });

  test('a start that has gone cannot be cancelled', async () => {
    const id = await rig.start(toCics('gone'));
    expect((await rig.delete(`/v1/starts/${id}`)).body).toMatchObject({ status: 409, condition: 'NOTFND' });
  });

  test('a held start can be cancelled before its syncpoint', async () => {
    const uow = await begin();
    const options = { uow, nocheck: true, protect: true };
    const id = await rig.start(toCics('held 1', options));
    await rig.start(toCics('held 2', options));
    await rig.delete(`/v1/starts/${id}`);
    await end(uow);
    await tallied('held', ['held 2']);
  });
});

test('a remote transaction definition gives the system and the name there', async () => {
  await rig.start({ transid: 'PAY', records: ['remote 1'] });
  await rig.start({ transid: 'EDIT', termid: 'TALLY', records: ['remote 2'] });
  await tallied('remote', ['remote 1', 'remote 2']);
  expect((await rig.post('/v1/starts', { transid: 'NONE' })).body).toMatchObject({
    status: 404,
    condition: 'TRANSIDERR',
  });
});

describe('an ordering key', () => {
  test('keeps its starts in order over several sessions and through cut links', async () => {
    const texts = (key: string) => Array.from({ length: 25 }, (_, n) => `order ${key} ${n}`);
    const keys = ['a', 'b:1', '4711'];
    await rig.whileDown(async () => {
      await rig.fault('drop-before-commit', { times: 2 });
      await rig.fault('drop-after-commit', { times: 2 });
      await Promise.all(
        keys.map(async (orderingKey) => {
          for (const text of texts(orderingKey)) await rig.start(toIms(text, { orderingKey }));
        }),
      );
    });
    for (const key of keys) await tallied(`order ${key}`, texts(key));
  });

  test('holds its starts behind a delayed one, until that is cancelled', async () => {
    const options = { orderingKey: 'line', nocheck: true };
    const first = await rig.start(toCics('line 1', { ...options, interval: 3_600_000 }));
    await rig.start(toCics('line 2', options));
    await rig.start(toCics('line 3, of no key'));
    await rig.delete(`/v1/starts/${first}`);
    await tallied('line', ['line 3, of no key', 'line 2']);
  });
});

test.each([
  [404, 'sysid', { sysid: 'IMSB' }],
  [400, 'termid', { termid: 'NINECHARS' }],
  [400, 'rtermid', { rtermid: '$RESERVE' }],
  [400, 'records[0]', { records: ['€'] }],
  [413, 'records[0]', { records: ['x'.repeat(40_000)] }],
  [400, 'fmh', { fmh: true }],
  [400, 'time', { time: 120000 }],
  [400, 'priority', { priority: 1 }],
])('%i names the field %s', async (status, field, options) => {
  expect((await rig.post('/v1/starts', toIms('bad', options))).body).toMatchObject({
    status,
    field,
    outcome: 'not-sent',
  });
});
