import { Queue } from 'bullmq';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { plainWorker, startRedis, startRig, type Rig } from '../support/messaging.js';
import { closedAddress } from '../support/gateway.js';
import { until } from '../support/waiting.js';

let redis: Awaited<ReturnType<typeof startRedis>>;
let rig: Rig;

beforeAll(async () => {
  redis = await startRedis();
  rig = await startRig({ systems: { IMSA: {}, CICB: { kind: 'cics' } } }, { redis: redis.url });
});
beforeEach(() => until(async () => expect((await rig.get('/readyz')).status).toBe(200)));
afterAll(() => rig.stop().finally(() => redis.stop()));

const start = (text: string, more = {}) => ({ sysid: 'IMSA', termid: 'TALLY', records: [text], ...more });
const CALL = ['/v1/systems/IMSA/converse', { attach: { resource: 'ECHO' }, records: ['X'] }] as const;
const tallied = (prefix: string, messages: string[]) =>
  until(async () => expect(await rig.tally(prefix)).toEqual(messages));

/** Redis stands still with its sockets open, which is the failure that takes longest to notice. */
async function whileFrozen<Result>(work: () => Promise<Result>) {
  process.kill(redis.pid(), 'SIGSTOP');
  try {
    return await work();
  } finally {
    process.kill(redis.pid(), 'SIGCONT');
    await until(() => expect(rig.gateway.messaging.health().up).toBe(true));
  }
}

test('with a Redis that was never up, calls work and all else is refused', async () => {
  await rig.restart({ redis: `redis://${await closedAddress()}` });
  onTestFinished(() => rig.restart());
  expect((await rig.post(...CALL)).status).toBe(200);
  expect((await rig.get('/readyz')).body).toMatchObject({ redis: 'down' });
  for (const answer of [
    await rig.post('/v1/starts', start('never')),
    await rig.post('/v1/retrieve', { transid: 'ANY' }),
  ]) {
    expect(answer.body).toMatchObject({
      status: 503,
      outcome: 'not-sent',
      detail: expect.stringMatching(/Redis/),
    });
  }
  const keyed = await rig.post(...CALL, { 'idempotency-key': 'k' });
  expect(keyed.body).toMatchObject({ status: 503, outcome: 'unknown' });
});

test('while Redis is frozen a start is refused, and does not run later', async () => {
  await whileFrozen(async () => {
    expect((await rig.post(...CALL)).status).toBe(200);
    const keyed = await rig.post('/v1/starts', start('frozen 1'), { 'idempotency-key': 'frozen' });
    const plain = await rig.post('/v1/starts', start('frozen 2'));
    expect(keyed.body).toMatchObject({ status: 503, outcome: 'unknown' });
    expect(plain.body).toMatchObject({ status: 503, outcome: 'not-sent' });
    expect((await rig.get('/readyz')).status).toBe(503);
  });
  await rig.start(start('frozen no more'));
  await tallied('frozen', ['frozen no more']);
});

test('a write that may have reached Redis is unknown, and the same key settles it', async () => {
  const key = { 'idempotency-key': 'maybe' };
  const { store } = rig.gateway.messaging.context;
  const write = store.write.bind(store);
  store.write = (transaction) => {
    store.write = write;
    return whileFrozen(() => write(transaction));
  };
  expect((await rig.post('/v1/starts', start('maybe'), key)).body).toMatchObject({
    status: 503,
    outcome: 'unknown',
  });
  await rig.reaches(await rig.start(start('maybe'), key), 'delivered');
  await rig.start(start('maybe, and after it'));
  await tallied('maybe', ['maybe', 'maybe, and after it']);
});

test('when Redis is nearly full, starts are refused and the backlog still drains', async () => {
  onTestFinished(() => redis.client.config('SET', 'maxmemory', 0).then(() => undefined));
  await rig.whileDown(async () => {
    await rig.start(start('full', { termid: 'AECHO', rtransid: 'FULL' }));
    await redis.client.set('ballast', Buffer.alloc(16 << 20));
    await until(async () => {
      const used = Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))?.[1]);
      await redis.client.config('SET', 'maxmemory', Math.round(used / 0.85));
      const { body } = await rig.post('/v1/starts', start('nearly full'));
      expect(body).toMatchObject({ status: 503, outcome: 'not-sent', detail: expect.stringMatching(/80%/) });
    });
  });
  expect((await rig.take({ transid: 'FULL' })).records).toEqual(['full']);
  await redis.client.del('ballast');
});

test('when Redis is quite full, the host keeps its output until there is room', async () => {
  await redis.client.config('SET', 'maxmemory', 1);
  await rig.control('/starts', { transid: 'KEPT', records: ['WAITING'] });
  const { body } = await rig.post('/v1/starts', start('quite full'));
  expect(body).toMatchObject({
    status: 503,
    outcome: 'not-sent',
    detail: expect.stringMatching(/Redis is full/),
  });
  expect(Object.values((await rig.control('/status')).queues)).toEqual([1]);
  await redis.client.config('SET', 'maxmemory', 0);
  expect((await rig.take({ transid: 'KEPT' })).records).toEqual(['WAITING']);
  expect(await rig.tally('quite full')).toEqual([]);
});

test('after Redis is killed, jobs and RETRIEVE go on without a restart of the gateway', async () => {
  const pid = redis.pid();
  process.kill(pid, 'SIGKILL');
  await until(() => expect(redis.pid()).not.toBe(pid));
  const queue = new Queue('lu61-starts', { connection: redis.client });
  onTestFinished(() => queue.close());
  await queue.add('start', start('revived', { termid: 'AECHO', rtransid: 'FULL' }));
  await until(() => expect(rig.gateway.messaging.health().up).toBe(true));
  expect((await rig.take({ transid: 'FULL' })).records).toEqual(['revived']);
});

describe('shutdown', () => {
  test('answers a start that is on the wire, and ends RETRIEVE WAIT with ENDDATA', async () => {
    const waiting = rig.post('/v1/retrieve', { transid: 'NONE', wait: 60_000 });
    await rig.post('/v1/retrieve', { transid: 'NONE', wait: 300 });
    const { starts } = rig.gateway.messaging.context;
    const move = starts.move.bind(starts);
    let restarted;
    starts.move = (...args) => {
      restarted ??= Promise.resolve().then(() => rig.restart());
      return move(...args);
    };
    const checked = await rig.post('/v1/starts', {
      sysid: 'CICB',
      transid: 'TALLY',
      protect: true,
      records: ['x'],
    });
    expect(checked.body).toMatchObject({ status: 'delivered' });
    expect((await waiting).body).toMatchObject({ condition: 'ENDDATA' });
    await Promise.resolve(restarted);
  });

  test('does not hang on a frozen Redis', async () => {
    process.kill(redis.pid(), 'SIGSTOP');
    await expect(rig.close().finally(() => process.kill(redis.pid(), 'SIGCONT'))).resolves.toBeUndefined();
    await rig.restart();
  });
});

test('all that finished work leaves in Redis expires', async () => {
  const retention = 1000;
  const own = await startRig({
    systems: { IMSA: {} },
    starts: { retention, deadLetterRetention: retention },
    replies: { retention },
    idempotency: { retention },
  });
  const consumer = plainWorker(own.redis, 'lu61-replies-OLD');
  const queue = new Queue('lu61-starts', { connection: { url: own.redis } });
  onTestFinished(async () => {
    await Promise.all([consumer.close(), queue.close()]);
    await own.stop();
  });
  const keys = () => own.gateway.messaging.context.store.call((client) => client.keys('*'));
  const before = await keys();
  const echo = start('old', { termid: 'AECHO', rtransid: 'OLD', orderingKey: 'k', reqid: 'R' });
  const id = await own.start(echo, { 'idempotency-key': 'k' });
  await own.start(start('dead', { termid: 'NOSUCH' }));
  await queue.addBulk([echo, {}].map((data) => ({ name: 'start', data })));
  await until(() => expect(consumer.jobs).toHaveLength(2));

  // These are one for each gateway or each worker, however much work there has been.
  const fixed =
    /^\{lu61\}:(queues|unit-logs|epoch:.*)$|^bull:lu61-starts:(id|events|marker)$|:meta$|:stalled-check$/;
  await until(async () =>
    expect((await keys()).filter((key) => !before.includes(key) && !fixed.test(key))).toEqual([]),
  );
  expect((await own.get(`/v1/starts/${id}`)).body).toMatchObject({ status: 404, condition: 'NOTFND' });
});
