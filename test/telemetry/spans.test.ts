import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { tracer } from '../../src/telemetry/spans.js';
import { startSimulator, type Simulator } from '../../src/simulator/index.js';
import { startLu61 } from '../support/cli.js';
import { ROOT, scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';

const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const CALLER_SPAN = '00f067aa0ba902b7';
const scratch = scratchDirectory();
const spanFile = path.join(scratch.path, 'spans.jsonl');

let simulator: Simulator;
let gateway: Awaited<ReturnType<typeof startLu61>>;
let client: Awaited<ReturnType<typeof httpClient>>;

async function serve() {
  gateway = await startLu61(['serve', '--config', simulator.configFile]);
  client = await httpClient(gateway.ready.url);
}

beforeAll(async () => {
  simulator = await startSimulator({ dataDirectory: scratch.path, port: 0, logger: silentLogger });
  vi.stubEnv('NODE_OPTIONS', `--import ${path.join(ROOT, 'test/support/tracer.js')}`);
  vi.stubEnv('SPAN_FILE', spanFile);
  await serve();
});
afterAll(async () => {
  await gateway.stop();
  await simulator.close();
  scratch.remove();
});

function newTrace() {
  const id = randomBytes(16).toString('hex');
  const spans = () =>
    readFileSync(spanFile, { encoding: 'utf8', flag: 'a+' })
      .split('\n')
      .filter((line) => line.includes(id))
      .map((line) => JSON.parse(line));
  const tree = () => {
    const all = spans();
    const nameOf = (id: string) =>
      id === CALLER_SPAN ? 'caller' : all.find(({ spanId }) => spanId === id)?.name;
    return all.map(({ name, parent }) => `${nameOf(parent)} > ${name}`).sort();
  };
  const expectTree = (lines: string[]) => expect.poll(tree, { timeout: 20_000 }).toEqual(lines.toSorted());
  return { id, headers: { traceparent: `00-${id}-${CALLER_SPAN}-01` }, spans, expectTree };
}

test('there is no tracer until an SDK is registered', () => {
  expect(tracer()).toBeUndefined();
});

test("a call's spans are in the caller's trace", async () => {
  const trace = newTrace();
  await client.post('/v1/services/phonebook', LOOKUP, { ...trace.headers, 'x-request-id': 'mine-1' });
  await trace.expectTree(['caller > POST /v1/services/{name}', 'POST /v1/services/{name} > call IMSA']);
  expect(trace.spans()).toMatchObject([
    { kind: SpanKind.CLIENT, attributes: { 'lu61.system': 'IMSA', 'lu61.service': 'phonebook' } },
    {
      kind: SpanKind.SERVER,
      attributes: {
        'url.path': '/v1/services/phonebook',
        'url.scheme': 'http',
        'lu61.request.id': 'mine-1',
        'http.response.status_code': 200,
      },
    },
  ]);
});

test('a failure has its outcome, and none of the text that the host repeats', async () => {
  const trace = newTrace();
  const { body } = await client.post(
    '/v1/systems/IMSA/converse',
    { records: ['ABEND ACCOUNT4711'] },
    trace.headers,
  );
  expect(body.detail).toContain('ACCOUNT4711');
  const failed = { status: { code: SpanStatusCode.ERROR }, attributes: { 'lu61.outcome': 'rejected' } };
  await expect.poll(trace.spans).toMatchObject([failed, failed]);
  expect(readFileSync(spanFile, 'utf8')).not.toMatch(/ACCOUNT4711|LAST1/);
});

test('a job on lu61-starts continues the trace that it carries', async () => {
  const trace = newTrace();
  const connection = new Redis(gateway.ready.redis);
  const queue = new Queue('lu61-starts', { connection });
  onTestFinished(() => queue.close().finally(() => connection.disconnect()));
  await queue.add('start', {
    sysid: 'IMSA',
    termid: 'AECHO',
    rtransid: 'JOB',
    records: ['X'],
    trace: trace.headers,
  });
  await trace.expectTree(['caller > start', 'start > deliver IMSA', 'start > reply IMSA']);
});

test('a start is followed to its reply, across the queue and a killed gateway', async () => {
  const trace = newTrace();
  await client.post('/v1/systems/IMSA/out-of-service');
  const { id } = (await client.post('/v1/services/phonebook-async', LOOKUP, trace.headers)).body;
  const accepted = ['caller > POST /v1/services/{name}', 'POST /v1/services/{name} > start'];
  await trace.expectTree(accepted);
  await gateway.stop('SIGKILL');
  await serve();
  await client.post('/v1/systems/IMSA/in-service');

  const reply = (await client.post('/v1/retrieve', { transid: 'BOOK', wait: 20_000 })).body;
  await trace.expectTree([...accepted, 'start > deliver IMSA', 'start > reply IMSA']);
  const ofStart = trace.spans().filter(({ attributes }) => attributes['lu61.start.id'] === id);
  expect(ofStart).toHaveLength(3);
  expect(reply.trace).toEqual({ traceparent: `00-${trace.id}-${ofStart[0].spanId}-01` });
});
