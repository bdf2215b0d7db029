// LOCALQ, QUEUELIMIT and MAXQTIME, and starts from BullMQ producers.
import { Queue, QueueEvents } from 'bullmq';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { redisClient, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';
import { manualClock } from '../support/manual-clock.js';

let rig: Rig;

beforeAll(async () => {
  const cics = { kind: 'cics', netname: 'CICB' };
  rig = await startRig({
    systems: { IMSA: {}, CICB: cics, TIGHT: { ...cics, localq: false, queuelimit: 2, maxqtime: 300 } },
    transactions: { NOWAIT: { remotesystem: 'CICB', remotename: 'TALLY', localq: false } },
  });
});
afterAll(() => rig.stop());

const start = (sysid: string, text: string, more = {}) => ({
  sysid,
  transid: 'TALLY',
  records: [text],
  ...more,
});
const REFUSED = { status: 503, condition: 'SYSIDERR', outcome: 'not-sent' };
const tallied = (prefix: string, messages: string[]) =>
  until(async () => expect(await rig.tally(prefix)).toEqual(messages));

test('while the link is down, LOCALQ holds NOCHECK starts, also over a restart, and the rest are SYSIDERR', async () => {
  await rig.whileDown(async () => {
    const id = await rig.start(start('CICB', 'down, held', { nocheck: true }));
    for (const body of [
      start('CICB', 'down, checked'),
      start('TIGHT', 'down, no localq', { nocheck: true }),
      { transid: 'NOWAIT', nocheck: true, records: ['down, no localq'] },
    ]) {
      expect((await rig.post('/v1/starts', body)).body).toMatchObject(REFUSED);
    }
    await rig.restart();
    expect(await rig.status(id)).toMatchObject({ status: 'queued', attempts: 0 });
  });
  await tallied('down', ['down, held']);
});

test('with no session free, MAXQTIME ends the wait and QUEUELIMIT bounds the queue', async () => {
  const uow = (await rig.post('/v1/uows', {})).body.id;
  await rig.start(start('TIGHT', 'busy 0', { uow, protect: true }));

  const late = (await rig.post('/v1/starts', start('TIGHT', 'busy, too late'))).body;
  expect(late).toMatchObject({ ...REFUSED, detail: expect.stringMatching(/within 300 ms/) });
  for (const n of [1, 2]) await rig.start(start('TIGHT', `busy ${n}`, { nocheck: true }));
  const full = (await rig.post('/v1/starts', start('TIGHT', 'busy 3', { nocheck: true }))).body;
  expect(full).toMatchObject({ ...REFUSED, detail: expect.stringMatching(/QUEUELIMIT of 2/) });

  await rig.post(`/v1/uows/${uow}/syncpoint`, {});
  await tallied('busy', ['busy 0', 'busy 1', 'busy 2']);
});

test('the protected starts of an abandoned unit of work are discarded', async () => {
  const { env, advance, runningFor } = manualClock();
  const own = await startRig({ systems: { CICB: { kind: 'cics' } }, limits: { idleTimeout: 1000 } }, { env });
  onTestFinished(() => runningFor(own.stop()));
  const uow = (await own.post('/v1/uows', {})).body.id;
  const id = await own.start(start('CICB', 'abandoned', { uow, protect: true }));
  advance(1000);
  await own.reaches(id, 'cancelled');
  await own.start(start('CICB', 'abandoned, and after it', { protect: true }));
  await until(async () => expect(await own.tally('abandoned')).toEqual(['abandoned, and after it']));
});

describe('a job on lu61-starts', () => {
  let queue: Queue;
  let events: QueueEvents;
  let connection: ReturnType<typeof redisClient>;
  beforeAll(async () => {
    connection = redisClient(rig.redis);
    queue = new Queue('lu61-starts', { connection });
    events = new QueueEvents('lu61-starts', { connection });
    await events.waitUntilReady();
  });
  afterAll(async () => {
    await Promise.all([queue.close(), events.close()]);
    connection.disconnect();
  });
  const run = async (data: unknown) => (await queue.add('start', data)).waitUntilFinished(events);
  const toIms = (text: string, more = {}) => ({ sysid: 'IMSA', termid: 'TALLY', records: [text], ...more });

  test('is a start, and returns its id and status', async () => {
    const accepted = await run(toIms('job'));
    expect(accepted).toEqual({ id: expect.any(String), status: 'queued' });
    await rig.reaches(accepted.id, 'delivered');
  });

  test.each([
    ['text', /expected object/],
    [{}, /INVREQ: sysid/],
    [toIms('x', { nocheck: false }), /INVREQ: nocheck: NOCHECK is mandatory/],
    [toIms('x', { sysid: 'IMSB' }), /SYSIDERR: sysid/],
    [toIms('x', { records: [Buffer.of(1)] }), /records\[0\]/],
    [toIms('x', { recrods: [] }), /recrods/],
  ])('fails alone with its reason: %j', async (data, reason) => {
    const [bad, good] = await Promise.allSettled([run(data), run(toIms('after a bad job'))]);
    expect(bad).toMatchObject({ status: 'rejected', reason: { message: expect.stringMatching(reason) } });
    expect(good.status).toBe('fulfilled');
  });

  test.each(['4711', 'a:b'])('with the idempotencyKey %s is one start', async (idempotencyKey) => {
    const data = toIms(`key ${idempotencyKey}`, { idempotencyKey });
    expect(await run(data)).toEqual(await run(data));
    await expect(run({ ...data, records: ['other'] })).rejects.toThrow(/used for a different request/);
    await tallied(`key ${idempotencyKey}`, [`key ${idempotencyKey}`]);
  });

  test('that BullMQ runs twice is one start', async () => {
    const job = await queue.add('start', toIms('rerun'));
    const first = await job.waitUntilFinished(events);
    await job.retry('completed');
    await until(async () => expect(await job.isCompleted()).toBe(true));
    expect((await queue.getJob(job.id!))?.returnvalue).toEqual(first);
  });

  test('keeps the order of its orderingKey', async () => {
    const texts = Array.from({ length: 30 }, (_, n) => `bulk ${n}`);
    await queue.addBulk(texts.map((text) => ({ name: 'start', data: toIms(text, { orderingKey: 'k' }) })));
    await tallied('bulk', texts);
  });
});
