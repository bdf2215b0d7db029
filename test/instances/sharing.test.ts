import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { durabilityWarnings } from '../../queues/server-checks.js';
import { Store } from '../../queues/store.js';
import { assignLeases } from '../../src/instances/assign.js';
import { TRANSPORT } from '../support/transport.js';
import { cable, DURABLE, redisServer } from './redis-servers.js';
import { echo, eventually, openSite, tallied } from './site.js';

const FIRST = ['R001', 'R002', 'S001', 'S002'];
const SECOND = FIRST.map((name) => `${name}B`);
const BOTH = [...FIRST, ...SECOND].sort();
const ONE_PU = { IMSA: { idnum: '00101' } };
const TWO_PUS = { IMSA: { pus: [{ idnum: '00101' }, { idnum: '00201' }] } };
const checked = (text: string) => ({ sysid: 'CICB', transid: 'TALLY', records: [text], nocheck: false });
const CONVERSE = '/v1/systems/IMSA/converse';

/** Enterprise Extender has no PUs to share out, so only one instance has sessions. */
const withPus = test.skipIf(TRANSPORT);

async function twoInstances(config: object, headers = {}) {
  const redis = await redisServer();
  const site = await openSite({ redis: redis.url, ...config }, headers);
  return { redis, site, a: await site.instance('a'), b: await site.instance('b') };
}

describe('the plan', () => {
  const member = (id: string, systems: Record<string, string[]>) => ({
    id,
    node: id,
    since: 0,
    systems: Object.fromEntries(
      Object.entries(systems).map(([name, leases]) => [name, { leases, up: true }]),
    ),
  });
  const three = { X: ['x1', 'x2', 'x3'], Y: ['y1'] };
  const all = (ids: string, systems: Record<string, string[]> = three) =>
    [...ids].map((id) => member(id, systems));

  test.each([
    ['gives the oldest a PU of every system', all('ab'), {}, { x1: 'a', x2: 'b', x3: 'a', y1: 'a' }],
    ['moves nothing that is even enough', all('ab'), { x1: 'b', x2: 'b', x3: 'a', y1: 'a' }, {}],
    ['moves a PU to an oldest that has none', all('ab'), { x1: 'a', x2: 'b', x3: 'a', y1: 'b' }, { y1: 'a' }],
    ['hands one to each newcomer', all('abc'), { x1: 'a', x2: 'a', x3: 'a', y1: 'a' }, { x2: 'c', x3: 'b' }],
    ["moves only a dead one's", all('bc'), { x1: 'a', x2: 'b', x3: 'c', y1: 'a' }, { x1: 'b', y1: 'b' }],
    ['gives none a PU that it does not know', [member('a', {}), member('b', { Y: ['y1'] })], {}, { y1: 'b' }],
    ['keeps a PU of two systems whole', all('ab', { X: ['p', 'q'], Y: ['q'] }), {}, { p: 'a', q: 'b' }],
  ])('%s', (_, members, holders, changes) => {
    const plan = assignLeases(members, new Map(Object.entries(holders)));
    expect(Object.fromEntries(plan)).toEqual({ ...holders, ...changes });
    expect(assignLeases(members, plan)).toEqual(plan);
  });
});

withPus(
  'with default IDNUMs each instance has a PU, and a newcomer takes the place of one that left',
  async () => {
    const { site, a, b } = await twoInstances({});
    expect([await a.sessions(), await b.sessions()]).toEqual([FIRST, SECOND]);
    const left = await b.pus();
    expect(left).not.toEqual(await a.pus());

    await b.close();
    await eventually(() => a.sessions()).toEqual(BOTH);
    const c = await site.instance('c');
    expect([await c.pus(), await c.sessions(), await a.sessions()]).toEqual([left, SECOND, FIRST]);
    expect((await c.all()).map(({ url }) => url)).toEqual([a.url, c.url]);
    expect((await site.control('/violations')).count).toBe(0);
  },
);

withPus('a PU is handed over only when its conversation has ended, and lends nothing meanwhile', async () => {
  const site = await openSite({ redis: (await redisServer()).url, systems: TWO_PUS });
  const a = await site.instance('a');
  expect(await a.pus()).toEqual(['05D00101', '05D00201']);
  const { id } = (await a.post('/v1/conversations', { sysid: 'IMSA', session: 'S001B' })).body;

  const joining = site.instance('b');
  await eventually(() => a.sessions()).toEqual([...FIRST, 'S001B'].sort());
  const { body } = await a.post(`/v1/conversations/${id}/converse`, { records: ['ECHO STILL HERE'] });
  expect(body.records).toEqual(['STILL HERE']);
  await a.delete(`/v1/conversations/${id}`);
  const b = await joining;
  await eventually(() => b.sessions()).toEqual(SECOND);
  expect([await a.pus(), await b.pus()]).toEqual([['05D00101'], ['05D00201']]);
});

test('an instance without a PU is ready, and takes calls and starts for the one that has it', async () => {
  const { site, a, b } = await twoInstances({ systems: { ...ONE_PU, CICB: { idnum: '00301' } } });
  expect(await b.get('/readyz')).toMatchObject({ status: 200, body: { systems: { IMSA: 'standby' } } });
  expect([await b.pus(), await b.sessions()]).toEqual([[], []]);
  expect((await b.post(CONVERSE, echo('HELLO'))).body.records).toEqual(['HELLO']);
  const refused = await b.post(CONVERSE, { attach: { resource: 'ABEND' }, records: ['X'] });
  expect(refused).toMatchObject({ status: 502, body: { outcome: 'rejected' } });
  const slow = await b.post(CONVERSE, { attach: { resource: 'SLOW' }, records: ['1700'] });
  expect(slow.body.records).toEqual(['1700']);
  expect((await b.post('/v1/starts', checked('CHECKED'))).body.status).toBe('delivered');

  await site.control('/faults', { action: 'refuse-links' });
  await site.control('/faults', { action: 'drop-links' });
  await eventually(async () => (await b.get('/readyz')).body.systems.IMSA).toBe('down');
  const unserved = await b.post(CONVERSE, echo('X'));
  expect(unserved).toMatchObject({ status: 503, body: { condition: 'SYSIDERR', outcome: 'not-sent' } });
  await site.control('/faults', { action: 'accept-links' });

  await a.close();
  await eventually(() => b.sessions()).toEqual(FIRST);
  expect(await site.tally()).toEqual(['CHECKED']);
});

test('systems that share a PU move together', async () => {
  const systems = { ...ONE_PU, CICB: { ...ONE_PU.IMSA, locaddr: 6 } };
  const { a, b } = await twoInstances({ systems });
  expect([await a.sessions('CICB'), await b.sessions('CICB')]).toEqual([FIRST, []]);
  await a.close();
  await eventually(async () => [await b.sessions(), await b.sessions('CICB')]).toEqual([FIRST, FIRST]);
});

test('a start, its status, CANCEL and idempotency keys work through either instance', async () => {
  const { site, a, b } = await twoInstances({ systems: { IMSA: {}, CICB: {} } });
  const key = { 'idempotency-key': 'once' };
  const twins = await Promise.all([a, b].map((each) => each.post('/v1/starts', tallied('ONCE'), key)));
  expect(twins[0]!.body.id).toBe(twins[1]!.body.id);
  await eventually(async () => (await b.get(`/v1/starts/${twins[0]!.body.id}`)).body.status).toBe(
    'delivered',
  );

  const later = await a.post('/v1/starts', {
    sysid: 'CICB',
    transid: 'TALLY',
    interval: 600_000,
    records: ['NEVER'],
  });
  expect((await b.delete(`/v1/starts/${later.body.id}`)).body.status).toBe('cancelled');
  expect((await a.get(`/v1/starts/${later.body.id}`)).body.status).toBe('cancelled');

  const add = {
    attach: { resource: 'IVTNO' },
    records: ['IVTNO         ADD     NEWNAME   FIRST     1-111     D01    '],
  };
  const first = await a.post(CONVERSE, add, key);
  expect(first.body.records[0]).toContain('ADDED');
  expect((await b.post(CONVERSE, add, key)).body).toEqual(first.body);
  expect(await site.tally()).toEqual(['ONCE']);
});

test.each([
  ['IMSA', {}],
  ['IMSC', { clientIdPrefix: 'SAME', sessions: 8 }],
])(
  'replies from %s are retrieved through one instance and acknowledged through the other',
  async (sysid, own) => {
    const { a, b } = await twoInstances({ systems: { [sysid]: own } });
    const texts = Array.from({ length: 20 }, (_, number) => `N${number}`);
    const pairs = texts.map((text, number) => ({ text, one: number % 2 ? a : b, other: number % 2 ? b : a }));
    for (const { text, one, other } of pairs) {
      const { id } = (
        await one.post('/v1/starts', { sysid, termid: 'AECHO', rtransid: 'RPLY', records: [text] })
      ).body;
      await eventually(async () => (await other.get(`/v1/starts/${id}`)).body.status).toBe('delivered');
    }
    const got: string[] = [];
    for (const { one, other } of pairs) {
      const { records, receipt } = (await one.post('/v1/retrieve', { transid: 'RPLY', wait: 20_000 })).body;
      got.push(...records);
      expect((await other.post(`/v1/retrieve/${receipt}/ack`)).status).toBe(204);
    }
    expect(got.sort()).toEqual(texts.sort());
    expect((await b.post('/v1/retrieve', { transid: 'RPLY' })).body.condition).toBe('ENDDATA');
  },
);

test.each([
  ['that has its own PU', {}],
  ['that has none', ONE_PU.IMSA],
])('a unit of work goes on through an instance %s, and stays its own caller’s', async (_, CICB) => {
  const callers = {
    ann: { apiKey: 'ann-0123456789abcdef', scopes: ['operator', 'system:CICB'] },
    bob: { apiKey: 'bob-0123456789abcdef', scopes: ['system:CICB'] },
  };
  const as = (name: string) => ({ authorization: `Bearer ${callers[name].apiKey}` });
  const { site, a, b } = await twoInstances(
    { systems: { IMSA: {}, CICB }, security: { callers } },
    as('ann'),
  );
  for (const [begins, goesOn, end] of [
    [a, b, 'syncpoint'],
    [b, a, 'syncpoint'],
    [b, b, 'rollback'],
  ] as const) {
    const { id: uow } = (await begins.post('/v1/uows')).body;
    const text = `${end} ${begins === a ? 'A' : 'B'}`;
    const held = await goesOn.post('/v1/starts', { ...checked(text), protect: true, uow });
    expect(held).toMatchObject({ status: 202, body: { status: 'held' } });
    expect((await goesOn.post('/v1/starts', tallied('X', { uow }))).status).toBe(403);
    expect((await goesOn.post(`/v1/uows/${uow}/${end}`, {}, as('bob'))).status).toBe(404);
    const { body } = await goesOn.post(`/v1/uows/${uow}/${end}`);
    expect(body.outcome).toBe(end === 'syncpoint' ? 'committed' : 'backed-out');
  }
  await eventually(site.tally).toEqual(['syncpoint A', 'syncpoint B']);
});

withPus('a conversation of another instance is 421 and names its owner, until that has gone', async () => {
  const copybooks = { request: 'copybooks/phonebook-in.cpy', reply: 'copybooks/phonebook-out.cpy' };
  const services = { book: { system: 'IMSA', transaction: 'IVTCV', mode: 'conversation', ...copybooks } };
  const site = await openSite({ redis: (await redisServer()).url, services });
  const a = await site.instance('a');
  const b = await site.instance('b', { instances: { url: 'https://b.example:8443' } });

  const { id } = (await a.post('/v1/conversations', { sysid: 'IMSA' })).body;
  const converse = (at: typeof a) => at.post(`/v1/conversations/${id}/converse`, { records: ['ECHO HI'] });
  const owner = { owner: a.url, instance: (await a.all())[0].id, outcome: 'not-sent' };
  expect(await converse(b)).toMatchObject({ status: 421, body: owner });
  expect((await converse(a)).body.records).toEqual(['HI']);

  const lookUp = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
  const step = {
    'lu61-conversation': (await b.post('/v1/services/book', lookUp)).headers.get('lu61-conversation'),
  };
  const misdirected = await a.post('/v1/services/book', lookUp, step);
  expect(misdirected).toMatchObject({ status: 421, body: { owner: 'https://b.example:8443' } });
  expect((await b.post('/v1/services/book', lookUp, step)).status).toBe(200);

  await a.close();
  await eventually(async () => (await converse(b)).status).toBe(404);
});

test('over IMS Connect, a survivor fetches the replies that only the other knew of', async () => {
  const redis = await redisServer();
  const way = await cable(redis.port);
  const site = await openSite({ redis: redis.url, systems: { IMSC: {} } });
  const b = await site.instance('b', { redis: way.url });
  const a = await site.instance('a');
  // This reaches the other instance, so each knows the other.
  expect((await b.post('/v1/systems/IMSC/acquire')).status).toBe(200);
  // Either could send the start, and its sender then knows the reply's queue.
  way.cut();
  const start = { sysid: 'IMSC', termid: 'HELD', rtransid: 'LATE', records: ['REPLY'] };
  const { id } = (await a.post('/v1/starts', start)).body;
  await eventually(async () => (await a.get(`/v1/starts/${id}`)).body.status).toBe('delivered');
  await a.close();
  await site.held.release();
  way.mend();
  const retrieve = async () => (await b.post('/v1/retrieve', { transid: 'LATE', wait: 1000 })).body.records;
  await eventually(retrieve).toEqual(['REPLY']);
});

test("an operator's release holds for every instance, a newcomer too", async () => {
  const { site, a, b } = await twoInstances({ systems: TWO_PUS });
  const states = (...all: (typeof a)[]) =>
    Promise.all(all.map(async (each) => (await each.get('/readyz')).body.systems.IMSA));
  expect((await b.post('/v1/systems/IMSA/release')).status).toBe(200);
  const c = await site.instance('c');
  expect(await states(a, b, c)).toEqual(['released', 'released', 'released']);
  expect((await c.post('/v1/systems/IMSA/acquire')).status).toBe(200);
  await eventually(async () => (await states(a, b, c)).sort()).toEqual([
    'standby',
    TRANSPORT ? 'standby' : 'up',
    'up',
  ]);
});

test('a gateway that starts without Redis makes calls, and logs its sessions once Redis is there', async () => {
  const redis = await redisServer(DURABLE);
  await redis.kill();
  const site = await openSite({ redis: redis.url, instances: { lease: 500, isolation: 500 } });
  const a = await site.instance('a');
  expect(await a.sessions()).toEqual(['S001', 'S002']);
  const { id } = (await a.post('/v1/conversations', { sysid: 'IMSA' })).body;

  await redis.start();
  await eventually(() => a.sessions()).toEqual(FIRST);
  await redis.kill();
  // It takes longer than the lease and the isolation together.
  const slow = await a.post(CONVERSE, { attach: { resource: 'SLOW' }, records: ['1500'] });
  expect(slow.body.records).toEqual(['1500']);
  const { body } = await a.post(`/v1/conversations/${id}/converse`, { records: ['ECHO SAME SESSION'] });
  expect(body.records).toEqual(['SAME SESSION']);
});

test('an instance that is cut off from Redis makes way for the new holder of its PU', async () => {
  const redis = await redisServer();
  const way = await cable(redis.port);
  const site = await openSite({
    redis: redis.url,
    systems: ONE_PU,
    instances: { lease: 2000, isolation: 4000 },
  });
  const a = await site.instance('a', { redis: way.url });
  const b = await site.instance('b');
  const leased = TRANSPORT ? await a.pus() : ['05D00101'];
  way.cut();
  expect((await a.post(CONVERSE, echo('NO REDIS'))).body.records).toEqual(['NO REDIS']);
  expect((await b.post('/v1/starts', tallied('WAITED'))).status).toBe(202);
  await eventually(site.tally).toEqual(['WAITED']);
  const holders = async () => [await a.sessions(), await b.pus()];
  // A PU in use is refused. The simulator takes a control point's newer link, so b need not wait for a to make way.
  if (TRANSPORT) await eventually(holders).toEqual([[], leased]);
  else expect(await holders()).toEqual([[], leased]);

  way.mend();
  await eventually(async () => (await a.post(CONVERSE, echo('BACK'))).body.records).toEqual(['BACK']);
  const state = async () => (await a.get('/readyz')).body.systems.IMSA;
  if (TRANSPORT) await eventually(state).toBe('standby');
  else expect(await state()).toBe('standby');
});

withPus.each([
  [{ idnum: '00101', ...TWO_PUS.IMSA }, 'with pus, each PU has its own idnum'],
  [{ pus: [{ idnum: '00101' }, { idnum: '00101' }] }, 'another PU has this idnum'],
  [{ pus: [{ idnum: 101 }] }, 'expected 5 hex digits in quotes'],
])('a fault in pus is named: %j', async (IMSA, message) => {
  const site = await openSite({ systems: { IMSA } });
  await expect(site.instance('a')).rejects.toThrow(message);
});

test('until a replica has it, nothing is accepted, sent to the host or acknowledged', async () => {
  const master = await redisServer(DURABLE);
  const replica = await redisServer([...DURABLE, `replicaof 127.0.0.1 ${master.port}`]);
  const site = await openSite({ redis: { url: master.url, replicas: 1 } });
  const a = await site.instance('a');
  await eventually(() => a.sessions()).toEqual(FIRST);
  await replica.kill();

  const start = () => a.post('/v1/starts', tallied('ONCE'), { 'idempotency-key': 'once' });
  await site.control('/starts', { transid: 'PUSH', records: ['FROM IMS'] });
  expect(await start()).toMatchObject({ status: 503, body: { outcome: 'unknown' } });
  expect((await start()).status).toBe(503);
  expect(await site.tally()).toEqual([]);
  expect(Object.values((await site.control('/status')).queues)).toEqual([1]);

  await replica.start();
  await eventually(async () => (await start()).status).toBe(202);
  await eventually(site.tally).toEqual(['ONCE']);
  await eventually(async () => (await site.control('/status')).queues).toEqual({});
  await eventually(() => master.client.llen('bull:lu61-replies-PUSH:wait')).toBe(1);
});

test('the log says when redis.replicas asks for more than Redis has', async () => {
  const store = new Store({ url: (await redisServer()).url, replicas: 2 });
  await once(store, 'up');
  const warnings = await durabilityWarnings(store).finally(() => store.close());
  expect(warnings).toContainEqual(expect.stringContaining('redis.replicas is 2, and Redis has 0'));
});
