// A store that goes back in time under a gateway that STSN can warn.
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { Queue } from 'bullmq';
import { SessionLog } from '../../src/syncpoint/stsn/session-log.js';
import { memoryLogger, startRedis, startRig, type Rig } from '../support/messaging.js';
import { TRANSPORT } from '../support/transport.js';
import { until } from '../support/waiting.js';

let rig: Rig;
let redis: Awaited<ReturnType<typeof startRedis>>;
let logger: ReturnType<typeof memoryLogger>;

async function begin(starts = {}) {
  redis = await startRedis();
  logger = memoryLogger();
  const systems = {
    IMSA: { recoverableSessions: 2 },
    IMSC: { protocol: 'imsconnect' },
    CICB: { kind: 'cics' },
  };
  rig = await startRig({ systems, starts }, { redis: redis.url, logger });
}

afterEach(async () => {
  await rig.stop();
  await redis.stop();
});

const pay = (text: string, more = {}) =>
  rig.start({ sysid: 'IMSA', termid: 'TALLY', records: [text], ...more });
const resolve = (id: string, action: string) => rig.post(`/v1/starts/${id}/resolve`, { action });

/** Gives the function that puts all of today's keys back. */
async function snapshot() {
  const { client } = redis;
  const keys = await client.keys('*');
  const dumps = await Promise.all(keys.map((key) => client.dumpBuffer(key)));
  return async () => {
    const all = client.multi().flushall();
    keys.forEach((key, at) => /:(pulse|instances|leases)/.test(key) || all.restore(key, 0, dumps[at]));
    await all.exec();
  };
}

/** The host sees a failure and keeps its numbers, as after a kill. */
async function crashAnd(meanwhile: () => Promise<unknown>) {
  await rig.fault('refuse-links');
  await rig.links(false);
  await rig.close();
  await meanwhile();
  await rig.fault('accept-links');
  await rig.restart();
}

test('STSN shows the host ahead, so starts and jobs wait, on every protocol and in their order', async () => {
  await begin();
  await rig.reaches(await pay('WARM'), 'delivered');
  const jobs = new Queue('lu61-starts', { connection: redis.client });
  await jobs.pause();
  const job = await jobs.add('start', { sysid: 'IMSA', termid: 'TALLY', records: ['PAY JOB'] });
  const checked = await jobs.add('start', {
    sysid: 'CICB',
    transid: 'ECHO',
    records: ['CHECKED'],
    nocheck: false,
  });
  const ids: string[] = [];
  const putBack = await rig.whileDown(async () => {
    for (const n of [0, 1, 2]) ids.push(await pay(`PAY ${n}`, { orderingKey: 'account' }));
    ids.push(await pay('PAY 3', { sysid: 'IMSC' }));
    return snapshot();
  });
  await jobs.resume();
  await until(async () => expect(await rig.tally('PAY')).toHaveLength(5));

  await crashAnd(putBack);
  for (const id of ids) expect((await rig.reaches(id, 'indoubt')).error.outcome).toBe('unknown');
  await jobs.resume();
  await until(async () => expect((await jobs.getJob(job.id!))?.returnvalue?.status).toBe('indoubt'));
  await until(async () =>
    expect((await jobs.getJob(checked.id!))?.failedReason).toMatch(/went back.*unknown/),
  );
  await rig.reaches(await pay('NEW'), 'delivered');
  expect(await rig.tally('PAY')).toHaveLength(5);

  // The last is released first, and still waits for the other two.
  await resolve(ids[2], 'resend');
  await resolve(ids[0], 'delivered');
  await rig.reaches(await pay('NEW'), 'delivered');
  expect(await rig.status(ids[2])).toMatchObject({ status: 'queued' });
  await resolve(ids[1], 'resend');
  await rig.reaches(ids[2], 'delivered');
  expect((await rig.tally('PAY')).slice(5)).toEqual(['PAY 1', 'PAY 2']);
  await jobs.close();
});

test('an ordinary crash holds nothing', async () => {
  await begin();
  await rig.reaches(await pay('WARM'), 'delivered');
  await rig.fault('refuse-links');
  await rig.links(false);
  const id = await pay('PAY');
  await crashAnd(() => Promise.resolve());
  await rig.reaches(id, 'delivered');
  expect(await rig.tally('PAY')).toHaveLength(1);
});

test('a cold gateway warns of a warm host', async () => {
  await begin();
  await rig.reaches(await pay('WARM'), 'delivered');
  const warning = TRANSPORT ? 'same LU name' : 'same idnum';
  expect(logger.lines.join()).not.toContain(warning);
  await crashAnd(async () => redis.client.del(await redis.client.keys('*:log:lu61:*')));
  await rig.reaches(await pay('NEW'), 'delivered');
  expect(logger.lines.join()).toContain(warning);
});

test('an old start waits for a sister session, and a new one does not', async () => {
  await begin({ resyncWait: 3_600_000 });
  await rig.fault('refuse-links');
  await rig.links(false);
  const old = await pay('OLD');
  await rig.restart();
  let late: string | undefined;
  let away = true;
  const ours = rig.gateway.messaging.recovery('IMSA').context;
  const open = SessionLog.open.bind(SessionLog);
  const spy = vi.spyOn(SessionLog, 'open').mockImplementation((context, key, lu) => {
    const isLate = away && context === ours && key === (late ??= key);
    return isLate ? Promise.reject(new Error('not yet')) : open(context, key, lu);
  });
  onTestFinished(() => spy.mockRestore());
  await rig.fault('accept-links');
  await rig.reaches(await pay('NEW'), 'delivered');
  expect(await rig.tally('OLD')).toEqual([]);
  away = false;
  await rig.reaches(old, 'delivered');
});
