import { afterAll, beforeAll, expect, test } from 'vitest';
import { teller } from '../support/bank.js';
import { closedAddress, startTestGateway, type TestGateway } from '../support/gateway.js';
import { heldTransaction } from '../support/held-transaction.js';

const held = heldTransaction();
const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const PATIENT = { timeout: 20_000 };
const SAMPLE = /^([a-z_][\w]*(?:\{(?:\w+="[^"\\\n]*",?)*\})?) (\S+)$/;

let gateway: TestGateway;
const logged: any[] = [];

beforeAll(async () => {
  const log = (facts: object, message: string) => void logged.push({ ...facts, message });
  const services = { either: { system: ['IMSC', 'IMSA'], transaction: 'ECHO' } };
  const systems = { SELF: { protocol: 'mro', local: true } };
  const bridges = { across: { from: 'SELF', to: 'CICM', transaction: ['EC*', 'ABEND'] } };
  const backends = { YES: { answer: () => ({ records: ['YES'] }) } };
  gateway = await startTestGateway(
    { services, systems, bridges, backends: { WEB: { url: `http://${await closedAddress()}` } } },
    { logger: { debug: log, info: log, warn: log, error: log }, backends, transactions: [held.transaction] },
  );
});
afterAll(() => gateway.close());

async function scrape() {
  const lines = (await gateway.get('/metrics')).body.split('\n').filter((line: string) => /^[^#]/.test(line));
  const samples: Record<string, number> = {};
  for (const line of lines) {
    expect(line).toMatch(SAMPLE);
    const [, series, value] = SAMPLE.exec(line)!;
    expect(samples).not.toHaveProperty([series]);
    samples[series] = Number(value);
  }
  return samples;
}

test('calls are counted by service, system and outcome, from zero', async () => {
  expect((await scrape())['lu61_calls_total{service="phonebook",system="IMSA",outcome="unknown"}']).toBe(0);
  for (let count = 0; count < 3; count++) await gateway.post('/v1/services/phonebook', LOOKUP);
  await gateway.post('/v1/services/phonebook', { WRONG: 1 });
  await gateway.post('/v1/systems/IMSA/converse', { records: ['ABEND'] });
  await gateway.post('/v1/systems/IMSA/converse', { records: ['HELD X'], timeout: 120 });
  await held.release();
  await gateway.post('/v1/systems/IMSC/release');
  expect((await gateway.post('/v1/services/either', { records: ['X'] })).status).toBe(200);

  const samples = await scrape();
  expect(samples).toMatchObject({
    'lu61_calls_total{service="phonebook",system="IMSA",outcome="ok"}': 3,
    'lu61_calls_total{service="",system="IMSA",outcome="rejected"}': 1,
    'lu61_calls_total{service="",system="IMSA",outcome="unknown"}': 1,
    'lu61_calls_total{service="either",system="IMSC",outcome="not-sent"}': 1,
    'lu61_calls_total{service="either",system="IMSA",outcome="ok"}': 1,
    'lu61_call_duration_seconds_count{service="either",system="IMSC"}': 0,
    'lu61_call_duration_seconds_bucket{service="phonebook",system="IMSA",le="+Inf"}': 3,
    'lu61_http_requests_total{route="/v1/services/{name}",status="400"}': 1,
    'lu61_system_state{system="IMSC",state="released"}': 1,
    'lu61_sessions{system="CICA",state="free"}': 8,
    lu61_ready: 0,
  });
  expect(samples['lu61_call_duration_seconds_sum{service="",system="IMSA"}']).toBeGreaterThan(0.1);
  expect(samples['lu61_call_duration_seconds_bucket{service="",system="IMSA",le="0.1"}']).toBeLessThan(2);
  expect(samples.process_resident_memory_bytes).toBeGreaterThan(0);
  await gateway.post('/v1/systems/IMSC/acquire');
});

test('starts are followed from the backlog to the reply queue, or to the dead letters', async () => {
  await gateway.post('/v1/systems/IMSA/release');
  await gateway.post('/v1/services/phonebook-async', LOOKUP);
  await gateway.post('/v1/starts', { sysid: 'IMSA', termid: 'NOSUCH', records: ['X'] });
  expect((await scrape())['lu61_starts_queued{system="IMSA"}']).toBe(2);
  await gateway.post('/v1/systems/IMSA/acquire');
  await expect.poll(scrape, PATIENT).toMatchObject({
    'lu61_starts_queued{system="IMSA"}': 0,
    'lu61_starts_total{service="phonebook-async",system="IMSA",event="accepted"}': 1,
    'lu61_starts_total{service="phonebook-async",system="IMSA",event="delivered"}': 1,
    'lu61_starts_total{service="",system="IMSA",event="failed"}': 1,
    'lu61_queue_jobs{queue="lu61-replies-BOOK",state="waiting"}': 1,
    lu61_starts_dead: 1,
    lu61_starts_indoubt: 0,
  });
});

test("callers' names make no series, and queues make only so many", async () => {
  const { queues } = gateway.gateway.messaging.context;
  await Promise.all(Array.from({ length: 110 }, (_, at) => queues.add(`lu61-replies-A-T${at}`, 'job', {})));
  await gateway.post('/v1/services/MADEUP', {});
  await gateway.post('/v1/systems/MADEUP/converse', { records: ['X'] });
  await gateway.get('/MADEUP');
  const samples = await scrape();
  const series = Object.keys(samples);
  expect(series.join()).not.toContain('MADEUP');
  expect(series.filter((name) => /^lu61_queue_jobs.*waiting/.test(name))).toHaveLength(100);
  expect(samples).toMatchObject({
    lu61_queues_unlisted: 13,
    'lu61_queue_jobs{queue="lu61-replies-BOOK",state="waiting"}': 1,
  });
});

test('what partners attach is counted under its configured name', async () => {
  for (const process of ['YES', 'yes', 'WEB', 'ECHO', 'ABEND', 'NONE1', 'NONE2'])
    await gateway.post('/v1/systems/SELF/converse', { attach: { process }, records: ['X'] });
  const counted = async () =>
    Object.entries(await scrape())
      .filter(([series, count]) => series.startsWith('lu61_attaches_total') && count > 0)
      .map(([series, count]) => `${series.replace(/^\w+/, '')} ${count}`)
      .sort();
  await expect
    .poll(counted, PATIENT)
    .toEqual([
      '{program="",system="SELF",result="failed"} 2',
      '{program="WEB",system="SELF",result="failed"} 1',
      '{program="YES",system="SELF",result="ok"} 2',
      '{program="across",system="SELF",result="failed"} 1',
      '{program="across",system="SELF",result="ok"} 1',
    ]);
});

test('a flood of failures is logged in part, and the rest is counted', async () => {
  await gateway.post('/v1/systems/IMSC/release');
  logged.length = 0;
  const fail = () => gateway.post('/v1/services/phonebook-tcp', {});
  let failures = 0;
  while (!logged.some(({ count }) => count > 0))
    failures += (await Promise.all(Array.from({ length: 150 }, fail))).length;
  const told = () =>
    logged.reduce((sum, { message, count = 0 }) => sum + (message === 'request failed' ? 1 : count), 0);
  await expect.poll(told, PATIENT).toBe(failures);
  expect(logged[0]).toMatchObject({ requestId: expect.any(String), status: 503, condition: 'SYSIDERR' });
});

test('work in doubt is counted until it is settled', async () => {
  const bank = teller(gateway);
  const uow = await bank.begin();
  await (await bank.open('CICA', uow)).ask('CREDIT A1 5');
  for (const fault of ['refuse-new-links', 'drop-after-commit']) await gateway.fault(fault);
  await bank.syncpoint(uow);
  expect((await scrape())['lu61_uows{state="indoubt"}']).toBe(1);
  await gateway.fault('clear');
  await expect.poll(scrape, PATIENT).toMatchObject({ 'lu61_uows{state="indoubt"}': 0 });

  await gateway.post('/v1/systems/IMSC/acquire');
  await gateway.fault('drop-after-commit');
  await gateway.post('/v1/starts', { sysid: 'IMSC', termid: 'TALLY', records: ['X'] });
  await expect.poll(scrape, PATIENT).toMatchObject({
    lu61_starts_indoubt: 1,
    'lu61_starts_total{service="",system="IMSC",event="indoubt"}': 1,
  });
});

test('without Redis the backlog is absent, not zero', async () => {
  gateway.gateway.messaging.context.store.close();
  await expect.poll(async () => (await scrape()).lu61_redis_up, PATIENT).toBe(0);
  expect(await scrape()).not.toHaveProperty('lu61_starts_indoubt');
});
