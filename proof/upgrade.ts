// A rolling upgrade: two instances of a release are replaced in turn by this build, while callers send starts and
// keyed calls to both. Each must be in the host's tally, or have its reply, exactly once.
import assert from 'node:assert/strict';
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { openStore } from '../queues/open-store.js';
import { silentLogger } from '../src/core/logger.js';
import { packageFile } from '../src/core/package.js';
import { startSimulator } from '../src/simulator/index.js';

const CALLERS = 12;
const PATIENCE_MS = 120_000;
const MAIN = 'dist/src/cli/main.js';

const [release, count = '600'] = process.argv.slice(2);
if (release === undefined) throw new Error('usage: upgrade.js BUILT-RELEASE [REQUESTS-PER-STEP]');

const directory = await mkdtemp(path.join(tmpdir(), 'lu61-upgrade-'));
const config = path.join(directory, 'lu61.yaml');
const simulator = await startSimulator({
  dataDirectory: path.join(directory, 'host'),
  port: 0,
  logger: silentLogger,
});
const store = await openStore(undefined, path.join(directory, 'store'), silentLogger);
const redis = store.url ?? '';
const instances = new Map<string, { child: ChildProcess; url?: string }>();

const json = async <Answer>(url: string): Promise<Answer> => (await fetch(url)).json() as Promise<Answer>;

async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  for (const began = performance.now(); !(await holds()); await sleep(100))
    assert(performance.now() - began < PATIENCE_MS, `gave up waiting for ${what}`);
}

async function start(name: string, main: string): Promise<void> {
  const args = [
    'serve',
    '--config',
    config,
    '--data-dir',
    path.join(directory, name),
    '--port',
    '0',
    '--json',
  ];
  const child = spawn(process.execPath, [main, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  instances.set(name, { child });
  for await (const line of createInterface(child.stdout)) {
    const { url } = JSON.parse(line) as { url: string };
    await until(`${name} to be ready`, async () => (await fetch(`${url}/readyz`)).ok);
    return void instances.set(name, { child, url });
  }
  assert.fail(`${main} did not start`);
}

/** Callers still try it, as they would behind a load balancer that is slow to notice. */
async function stop(name: string): Promise<void> {
  const { child } = instances.get(name) ?? assert.fail();
  child.kill('SIGTERM');
  assert.deepEqual(await once(child, 'exit'), [0, null]);
}

const KINDS = [
  { route: '/v1/starts', body: { sysid: 'IMSA', termid: 'TALLY' }, seen: 'tally' },
  { route: '/v1/starts', body: { sysid: 'IMSA', termid: 'AECHO', rtransid: 'RPLY' }, seen: 'reply' },
  { route: '/v1/starts', body: { sysid: 'IMSC', termid: 'TALLY' }, seen: 'tally' },
  { route: '/v1/systems/CICB/converse', body: { attach: { process: 'TALLY' } }, seen: 'tally' },
  { route: '/v1/services/post', body: {}, seen: 'tally' },
  { route: '/v1/services/ask', body: {}, seen: 'reply' },
] as const;

const expected = { tally: [] as string[], reply: [] as string[] };
const startIds: string[] = [];
const replies: string[] = [];
const refusals: Record<string, number> = {};
let made = 0;
let state: 'running' | 'finishing' | 'abandoned' = 'running';

/** Repeats the request under its key until it is taken, and then once more, at the other instance. */
async function send(number: number): Promise<void> {
  const { route, body, seen } = KINDS[number % KINDS.length] ?? assert.fail();
  const text = `N${number}`;
  // The release took the quotes of a key for part of it.
  const request = {
    method: 'POST',
    headers: { 'idempotency-key': number % 5 ? text : `"${text}"` },
    body: JSON.stringify({ ...body, records: [text] }),
  };
  const ids = new Set<string | undefined>();
  for (
    let turn = Math.floor(number / KINDS.length / 2), taken = 0;
    taken < 2 && state !== 'abandoned';
    turn++
  ) {
    const { url = '' } = instances.get(turn % 2 ? 'a' : 'b') ?? {};
    try {
      const response = await fetch(url + route, request);
      const { id, outcome } = (await response.json()) as { id?: string; outcome?: string };
      if (!response.ok) throw new Error(`${response.status} ${outcome}`);
      ids.add(id);
      taken++;
    } catch (error) {
      const why = error instanceof TypeError ? 'no answer' : String(error);
      refusals[why] = (refusals[why] ?? 0) + 1;
      await sleep(20);
    }
  }
  expected[seen].push(text);
  startIds.push(...[...ids].filter((id) => id !== undefined));
}

async function load(step: string): Promise<void> {
  const goal = made + Number(count);
  await until(`requests with ${step}`, () => made >= goal);
  console.log(`${step}: ${made} requests so far`);
}

const connection = new Redis(redis, { maxRetriesPerRequest: null });
const consumer = new Worker<{ records: string[] }>(
  'lu61-replies-RPLY',
  ({ data }) => Promise.resolve(replies.push(data.records.join())),
  { connection, concurrency: 16 },
);

try {
  const sna = { address: simulator.dlsw, sessions: 4, recoverableSessions: 4 };
  const IMSC = { protocol: 'imsconnect', address: simulator.imsconnect };
  const systems = { IMSA: sna, CICB: { ...sna, kind: 'cics' }, IMSC };
  const services = {
    post: { system: 'IMSA', transaction: 'TALLY', mode: 'start' },
    ask: { system: 'IMSA', transaction: 'AECHO', mode: 'start', rtransid: 'RPLY' },
  };
  await writeFile(config, JSON.stringify({ systems, services, redis, logLevel: 'error' }));
  for (const name of ['a', 'b']) await start(name, path.resolve(release, MAIN));
  let busy = CALLERS;
  for (let caller = 0; caller < CALLERS; caller++) {
    void (async () => {
      while (state === 'running') await send(made++);
      busy--;
    })();
  }
  await load('two old');
  for (const name of ['a', 'b']) {
    await stop(name);
    await load(`${name} stopped`);
    await start(name, packageFile(MAIN));
    await load(`${name} upgraded`);
  }
  state = 'finishing';
  await until('the last requests', () => busy === 0);

  const statusOf = async (id: string): Promise<string> =>
    (await json<{ status: string }>(`${instances.get('a')?.url}/v1/starts/${id}`)).status;
  while (startIds.length > 0) {
    const delivered = (id: string): Promise<void> =>
      until(`${id} to be delivered`, async () => (await statusOf(id)) === 'delivered');
    await Promise.all(startIds.splice(0, 50).map(delivered));
  }
  const isIdle = async (): Promise<boolean> =>
    Object.keys((await json<{ queues: object }>(`${simulator.url}/status`)).queues).length === 0;
  await until('the replies', async () => replies.length >= expected.reply.length && (await isIdle()));
  for (const name of ['a', 'b']) await stop(name);
  const { messages } = await json<{ messages: string[] }>(`${simulator.url}/tally`);
  assert.deepEqual(messages.sort(), expected.tally.sort());
  assert.deepEqual(replies.sort(), expected.reply.sort());
  assert.equal((await json<{ count: number }>(`${simulator.url}/violations`)).count, 0);
  console.log(
    `${messages.length} commits and ${replies.length} replies for ${made} requests: none lost, none twice`,
  );
} finally {
  console.log('Attempts that were repeated:', refusals);
  state = 'abandoned';
  for (const { child } of instances.values()) child.kill('SIGKILL');
  await consumer.close(true);
  connection.disconnect();
  await store.close();
  await simulator.close();
  await rm(directory, { recursive: true, force: true });
}
