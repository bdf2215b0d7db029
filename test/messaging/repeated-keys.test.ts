// A repeat of keyed work that ran gets the first answer or `unknown`, whatever refuses it.
import { Queue } from 'bullmq';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { digest, KEY } from '../../queues/keys.js';
import { loadServices } from '../../src/services/service.js';
import type { Transaction } from '../../src/simulator/index.js';
import { startRedis, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

const runs: string[] = [];
const count: Transaction = { code: 'COUNT', run: ({ text }) => [`RUN ${runs.push(text.join())}`] };
const CALL = { system: 'IMSA', transaction: 'COUNT' };
const START = { ...CALL, mode: 'start', rtransid: 'LATE' };
const SERVICES = { call: CALL, start: START };
const ROUTES = {
  call: ['/v1/services/call', {}],
  start: ['/v1/services/start', {}],
  converse: ['/v1/systems/IMSA/converse', { attach: { resource: 'COUNT' } }],
  raw: ['/v1/starts', { sysid: 'IMSA', termid: 'COUNT' }],
} as const;
let redis: Awaited<ReturnType<typeof startRedis>>;
let rig: Rig;

beforeAll(async () => {
  redis = await startRedis();
  rig = await startRig(
    { redis: redis.url, systems: { IMSA: {} }, services: SERVICES },
    { transactions: [count] },
  );
});
afterAll(() => rig.stop().finally(() => redis.stop()));

/** Sends once and waits for the host to run it. Gives the answer, and the function that repeats it. */
async function run(route: keyof typeof ROUTES) {
  const [path, fields] = ROUTES[route];
  const key = `K${runs.length}`;
  const again = async (headers = {}) => {
    const { status, body } = await rig.post(
      path,
      { ...fields, records: [key] },
      { 'idempotency-key': key, ...headers },
    );
    return { status, body };
  };
  const first = await again();
  const ranOnce = () => expect(runs.filter((text) => text === key)).toHaveLength(1);
  await until(ranOnce);
  return { key, first, again, ranOnce };
}

function reload(services: object) {
  const { config, systems } = rig.gateway;
  const load = (changed: object) => {
    const settings = Object.entries(changed).map(([name, [from, changes]]) => [
      name,
      { ...config.settings.services[from], ...changes },
    ]);
    return loadServices(
      { ...config, settings: { ...config.settings, services: Object.fromEntries(settings) } },
      systems,
    );
  };
  rig.gateway.services.replace(load(services));
  onTestFinished(() => rig.gateway.services.replace(loadServices(config, systems)));
}

test.each([
  ['start', 'has another rtransid', { start: ['start', { rtransid: 'ELSE' }] }],
  ['start', 'has another transaction', { start: ['start', { transaction: 'TALLY' }] }],
  ['start', 'has become a call', { start: ['call'] }],
  ['start', 'is gone', {}],
  ['call', 'has another transaction', { call: ['call', { transaction: 'ECHO' }] }],
  ['call', 'is gone', {}],
] as const)('a %s whose service %s gets its first answer', async (route, _, services) => {
  const { first, again, ranOnce } = await run(route);
  reload(services);
  expect(await again()).toEqual(first);
  ranOnce();
});

test('a call whose service has become a start is unknown', async () => {
  const { again, ranOnce } = await run('call');
  reload({ call: ['start'] });
  expect((await again()).body).toMatchObject({ status: 409, outcome: 'unknown' });
  ranOnce();
});

test('a key with only the fingerprint of its start matches, and is unknown once the service differs', async () => {
  const { key, first, again } = await run('start');
  const name = KEY.idempotency(digest('local', 'services/start', key));
  const { fingerprint, memo } = JSON.parse((await redis.client.get(name))!);
  await redis.client.set(name, JSON.stringify({ fingerprint, memo }));
  expect(await again()).toEqual(first);
  reload({ start: ['start', { rtransid: 'ELSE' }] });
  expect((await again()).body).toMatchObject({ status: 409, outcome: 'unknown' });
});

test('a refusal before the key is looked up, and a paused Redis, leave the outcome unknown', async () => {
  const sent = [];
  for (const route of ['call', 'start', 'converse', 'raw'] as const) sent.push(await run(route));
  const repeats = (headers = {}) => Promise.all(sent.map(({ again }) => again(headers)));
  for (const { body } of await repeats({ origin: 'http://elsewhere.example' })) {
    expect(body).toMatchObject({ status: 403, outcome: 'unknown' });
  }
  process.kill(redis.pid(), 'SIGSTOP');
  const paused = await repeats().finally(() => process.kill(redis.pid(), 'SIGCONT'));
  for (const { body } of paused) expect(body).toMatchObject({ status: 503, outcome: 'unknown' });
  await until(async () => expect(await repeats()).toEqual(sent.map(({ first }) => first)));
  for (const { ranOnce } of sent) ranOnce();
});

test('a checked job whose answer is late names its start and its outcome', async () => {
  const late = await startRig({ systems: { CICB: { kind: 'cics' } }, starts: { timeout: 300 } });
  const queue = new Queue('lu61-starts', { connection: { url: late.redis } });
  onTestFinished(() => queue.close().then(() => late.stop()));
  await late.fault('drop-after-commit');
  await late.fault('refuse-new-links');
  const { id } = await queue.add('pay', {
    sysid: 'CICB',
    transid: 'TALLY',
    records: ['LATE'],
    protect: true,
  });
  const reason = await until(async () => {
    const { failedReason } = (await queue.getJob(id!))!;
    expect(failedReason).toMatch(/\(start \S+, outcome unknown\)$/);
    return failedReason;
  });
  await late.fault('clear');
  await late.reaches(/start (\S+), outcome/.exec(reason)![1], 'delivered');
  await until(async () => expect(await late.tally('LATE')).toHaveLength(1));
});
