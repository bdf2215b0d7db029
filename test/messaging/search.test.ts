// Finding a start or a keyed call, and reading what happened to it.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { KEY } from '../../queues/keys.js';
import { LU61, scratchDirectory } from '../support/cli.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { plainWorker, redisClient, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

const scratch = scratchDirectory();
const auditLog = path.join(scratch.path, 'audit.jsonl');
const copybooks = { request: 'fixtures/starts/payment.cpy', reply: 'fixtures/starts/payment.cpy' };
const pay = { transaction: 'AECHO', mode: 'start', correlate: 'PAY-REF', rtransid: 'PAID', ...copybooks };
const payment = (ref: string) => ({ 'PAY-REF': ref, 'PAY-AMOUNT': '-12.34' });
const keyed = (key: string) => ({ 'idempotency-key': key });
const idsOf = (items: { id: string }[]) => items.map(({ id }) => id);
const eventsOf = ({ history }: any) => history.map(({ event }: any) => event);
let rig: Rig;

const found = async (query: string) => idsOf((await rig.get(`/v1/starts?${query}`)).body.starts);
const historyOf = async (id: string, list = 'starts') => (await rig.get(`/v1/${list}/${id}/history`)).body;
const audited = () =>
  readFileSync(auditLog, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const lu61 = async (...args: string[]) =>
  promisify(execFile)(process.execPath, [LU61, ...args, '--url', rig.url]).catch((error) => error);

beforeAll(async () => {
  rig = await startRig({
    systems: { IMSA: {}, CICB: { kind: 'cics' }, IMSC: { protocol: 'imsconnect' } },
    starts: { timeout: 1500 },
    idempotency: { keepData: true },
    replies: { attempts: 1 },
    security: { auditLog },
    services: {
      pay: { ...pay, system: 'IMSA' },
      'pay-tcp': { ...pay, system: 'IMSC', transaction: 'TALLY', rtransid: undefined, correlate: undefined },
      echo: { system: 'IMSA', transaction: 'ECHO', ...copybooks },
    },
  });
});
afterAll(() => rig.stop().finally(scratch.remove));

test('a payment is found by each of its names, and its history goes from caller to consumer', async () => {
  const before = Date.now();
  const { id } = (await rig.post('/v1/services/pay', payment('REF1'), keyed('order-4711'))).body;
  await rig.post('/v1/services/pay', payment('REF2'), keyed('order-4712'));
  await rig.take({ transid: 'PAID' });
  await rig.take({ transid: 'PAID' });
  await rig.reaches(id, 'delivered');
  const all = `key=order-4711&caller=local&service=pay&status=delivered&correlation=REF1&since=${before}`;
  for (const query of [`id=${id}`, 'key=order-4711', 'key="order-4711"', 'correlation=REF1', all])
    expect(await found(query), query).toEqual([id]);
  for (const other of ['status=queued', 'caller=ann', 'service=echo', 'correlation=REF2', `until=${before}`])
    expect(await found(`key=order-4711&${other}`), other).toEqual([]);

  const story = await historyOf(id);
  expect(story).toMatchObject({ caller: 'local', key: 'order-4711', correlation: 'REF1' });
  expect(eventsOf(story).sort()).toEqual(['accepted', 'consumed', 'delivered', 'reply', 'sent']);
  const sessions = rig.gateway.systems.get('IMSA').link.status().sessions;
  const session = sessions.find(({ recoverable }) => recoverable)!.name;
  expect(story.history[1]).toMatchObject({ event: 'sent', attempt: 1, session });
  expect(story.history.at(-1)).toMatchObject({ event: 'consumed', by: 'local', queue: 'lu61-replies-PAID' });
  expect(story.reply.json).toEqual(payment('REF1'));
  expect(story).not.toHaveProperty('data');
  expect(audited()).toContainEqual(expect.objectContaining({ status: 202, startId: id }));
});

test('pages have each start once, newest first, while more arrive and others change', async () => {
  const since = `since=${new Date().toISOString()}`;
  const later = () => rig.start({ sysid: 'CICB', transid: 'TALLY', interval: 3_600_000, records: ['X'] });
  const ids = [];
  for (let count = 0; count < 45; count++) ids.unshift(await later());
  const seen = [];
  for (let cursor = ''; ;) {
    const { starts, next } = (await rig.get(`/v1/starts?${since}&limit=15${cursor}`)).body;
    expect(starts).toHaveLength(15);
    seen.push(...idsOf(starts));
    if (next === null) break;
    cursor = `&cursor=${next}`;
    await later();
    await rig.delete(`/v1/starts/${ids.at(-1)}`);
  }
  expect(seen).toEqual(ids);
  expect(await found(`${since}&status=cancelled`)).toEqual([ids.at(-1)]);
  expect((await lu61('find', '--limit', '2')).stderr).toMatch(/add --cursor \S{36}/);
});

test.each(['status=lost', 'since=yesterday', 'since=1700000000', 'cursor=2', 'limit=0', 'key=', 'kee=1'])(
  '%s is refused by name',
  async (query) => {
    const { status, body } = await rig.get(`/v1/starts?${query}`);
    expect([status, body.detail]).toEqual([400, expect.stringContaining(query.split('=')[0]!)]);
  },
);

test('a payment in doubt shows its amount and its caller, and the decision is kept with its reason', async () => {
  await rig.fault('drop-after-commit');
  const { id } = (await rig.post('/v1/services/pay-tcp', payment('DOUBT'), keyed('in doubt'))).body;
  await rig.reaches(id, 'indoubt');
  expect(await found('status=indoubt')).toEqual([id]);
  expect(await found('status=queued&service=pay-tcp')).toEqual([]);
  const [listed] = (await rig.get('/v1/indoubt')).body.starts;
  expect(listed).toMatchObject({ id, caller: 'local', key: 'in doubt', json: payment('DOUBT') });

  await lu61('starts', 'resolve', id, 'delivered', '--reason', 'seen in the IMS log');
  const story = await historyOf(id);
  const decision = { action: 'delivered', reason: 'seen in the IMS log' };
  expect(eventsOf(story)).toEqual(['accepted', 'sent', 'indoubt', 'decision']);
  expect(story.history[3]).toMatchObject({ by: 'local', ...decision });
  expect(audited()).toContainEqual(expect.objectContaining({ status: 200, startId: id, ...decision }));
  expect((await lu61('find', 'in doubt')).stdout).toMatch(new RegExp(`${id} +start +delivered`));
  expect((await lu61('history', id)).stdout).toMatch(/delivered by local: seen in the IMS log[^]*"-12.34"/);
});

test('130 dead letters are reached page by page, and decided together', async () => {
  const fail = () => rig.start({ sysid: 'IMSA', termid: 'NOSUCH' });
  const ids = await Promise.all(Array.from({ length: 130 }, fail));
  await until(async () => expect(await found('status=failed&limit=1000')).toHaveLength(130));
  expect((await rig.get('/v1/dead-letters?offset=100')).body.deadLetters).toHaveLength(30);

  const body = { action: 'replay', ids: [ids[0], 'other'], reason: 'defined now' };
  const skipped = [{ id: 'other', detail: 'there is no such dead letter' }];
  expect((await rig.post('/v1/dead-letters/resolve', body)).body).toEqual({ resolved: 1, skipped });
  expect(audited()).toContainEqual(expect.objectContaining({ ...body, ids: [ids[0]] }));
  await rig.reaches(ids[0]!, 'failed');
  const { stdout } = await lu61('dead-letters', 'discard', '--all', '--reason', 'a test run');
  expect(stdout.match(/is discarded/g)).toHaveLength(130);
  expect((await rig.get('/v1/dead-letters')).body.deadLetters).toEqual([]);
  const story = await historyOf(ids[0]!);
  expect(eventsOf(story)).toEqual(['accepted', 'sent', 'failed', 'decision', 'sent', 'failed', 'decision']);
  expect(story.history[2].error).toMatchObject({ condition: 'TRANSIDERR' });
});

test("a reply's failure, the decision about it and its named worker are in its start's history", async () => {
  let calls = 0;
  const handle = () => (calls++ === 0 ? Promise.reject(new Error('ledger down')) : undefined);
  const worker = plainWorker(rig.redis, 'lu61-replies-WORK', handle, { name: 'ledger' });
  onTestFinished(worker.close);
  const id = await rig.start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'WORK', records: ['HI'] });
  await until(async () =>
    expect((await historyOf(id)).replyJob).toMatchObject({ state: 'failed', reason: 'ledger down' }),
  );
  await rig.post(`/v1/dead-letters/${worker.jobs[0].id}/replay`, { reason: 'ledger is back' });
  await until(async () =>
    expect((await historyOf(id)).history).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ event: 'decision', action: 'replay', reason: 'ledger is back' }),
        expect.objectContaining({ event: 'consumed', by: 'ledger' }),
      ]),
    ),
  );
});

test('keyed calls are found with their attempts, answers and outcomes', async () => {
  const callsOf = async (query: string) => (await rig.get(`/v1/calls?${query}`)).body.calls;
  for (let times = 0; times < 2; times++)
    await rig.post('/v1/services/echo', payment('CALL'), keyed('call-1'));
  const [call, ...others] = await callsOf('key=call-1');
  expect([call, others]).toMatchObject([{ status: 'answered', service: 'echo', sysid: 'IMSA' }, []]);
  const story = await historyOf(call.id, 'calls');
  expect(eventsOf(story)).toEqual(['accepted', 'sent', 'answered']);
  expect(story).toMatchObject({ request: payment('CALL'), answer: payment('CALL') });
  expect((await lu61('history', call.id)).stdout).toMatch(/attempt 1 on session \S+/);

  await rig.post('/v1/systems/IMSA/converse', { records: ['NOSUCH'] }, keyed('call-2'));
  await rig.fault('drop-after-commit');
  await rig.post('/v1/systems/IMSC/converse', { records: ['TALLY X'] }, keyed('call-3'));
  expect(await callsOf('status=failed')).toMatchObject([{ key: 'call-2', error: { outcome: 'rejected' } }]);
  expect(await callsOf('status=indoubt')).toMatchObject([{ key: 'call-3', attempts: 1 }]);
  expect(await callsOf('status=running')).toEqual([]);
});

test('a start that an earlier release finishes is listed anew by the sweep', async () => {
  const id = await rig.start({ sysid: 'CICB', transid: 'TALLY', interval: 3_600_000 });
  const redis = redisClient(rig.redis);
  onTestFinished(() => redis.disconnect());
  await redis.hset(KEY.start(id), 'state', JSON.stringify({ stage: { status: 'delivered' }, attempts: 1 }));
  await rig.gateway.messaging.context.starts.sweep();
  expect(await found('status=delivered&caller=local')).toContain(id);
  expect(await redis.zscore(KEY.index('start', 'queued'), id)).toBeNull();
});

test('every start of a sync point that is in doubt is found, and has the history', async () => {
  const uow = (await rig.post('/v1/uows')).body.id;
  const hold = () =>
    rig.start({ sysid: 'CICB', transid: 'TALLY', nocheck: true, protect: true, records: ['GROUP'], uow });
  const ids = [await hold(), await hold()].reverse();
  expect(await found('status=held')).toEqual(ids);
  await rig.fault('cold-start-next');
  await rig.fault('drop-after-commit');
  await rig.post(`/v1/uows/${uow}/syncpoint`);
  await until(async () => expect(await found('status=indoubt')).toEqual(ids));
  await rig.post('/v1/indoubt/resolve', { action: 'delivered', ids: [ids[1]], reason: 'both' });
  expect(await found('status=indoubt')).toEqual([]);
  expect(eventsOf(await historyOf(ids[0]!))).toEqual([
    'accepted',
    'committed',
    'sent',
    'indoubt',
    'decision',
  ]);
});

test('keepData keeps the data after delivery, and the indexes go when their records do', async () => {
  const retention = 2500;
  const brief = await startRig({
    systems: { IMSA: {} },
    starts: { retention, keepData: true },
    idempotency: { retention },
    services: { pay: { ...pay, system: 'IMSA' } },
  });
  const redis = redisClient(brief.redis);
  onTestFinished(() => brief.stop().finally(() => redis.disconnect()));
  const { id } = (await brief.post('/v1/services/pay', payment('KEPT'), keyed('k'))).body;
  await brief.reaches(id, 'delivered');
  expect((await brief.get(`/v1/starts/${id}/history`)).body.data.json).toEqual(payment('KEPT'));
  await brief.post('/v1/systems/IMSA/converse', { records: ['ECHO X'] }, keyed('k'));
  const own = /:(find|expiring|start|call):/;
  const keys = async () => (await redis.keys('*')).filter((key) => own.test(key));
  expect(await keys()).toEqual(expect.arrayContaining([KEY.expiring('start'), KEY.expiring('call')]));
  await until(async () => expect(await keys()).toEqual([]));
});

describe('with callers', () => {
  const as = (name: string) => ({ 'x-api-key': `${name}-0123456789abcdef` });
  let gateway: TestGateway;

  beforeAll(async () => {
    const caller = (name: string, scopes: string[]) => ({ apiKey: as(name)['x-api-key'], scopes });
    const callers = {
      ann: caller('ann', ['system:*']),
      bob: caller('bob', ['system:*']),
      ops: caller('ops', ['operator']),
    };
    gateway = await startTestGateway({ security: { callers } }, { documentHeaders: as('ops') });
  });
  afterAll(() => gateway.close());

  test.each([
    ['starts', '/v1/starts', { sysid: 'CICB', transid: 'TALLY', interval: 3_600_000, records: ['SECRET'] }],
    ['calls', '/v1/systems/IMSA/converse', { records: ['ECHO SECRET'] }],
  ])("nobody but an operator finds another caller's %s", async (list, route, body) => {
    for (const name of ['ann', 'bob']) await gateway.post(route, body, { ...as(name), ...keyed('same') });
    const find = async (name: string, query: string) =>
      (await gateway.get(`/v1/${list}?${query}`, as(name))).body;
    const [bobs, anns] = (await find('ops', 'key=same'))[list];
    expect([anns.caller, bobs.caller]).toEqual(['ann', 'bob']);
    for (const query of ['', 'key=same', 'limit=1', `status=${bobs.status}`])
      expect(await find('bob', query)).toEqual({ [list]: [bobs], next: null });
    for (const query of ['caller=ann', `id=${anns.id}`]) expect((await find('bob', query))[list]).toEqual([]);
    expect((await find('ops', 'caller=ann'))[list]).toEqual([anns]);
    const history = (name: string) => gateway.get(`/v1/${list}/${anns.id}/history`, as(name));
    expect([(await history('bob')).status, (await history('ann')).status]).toEqual([404, 200]);
    expect(JSON.stringify((await history('ops')).body)).toContain('SECRET');
  });
});
