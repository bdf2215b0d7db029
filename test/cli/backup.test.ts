// Backups and plain copies of a data directory, with real processes, against what the simulator committed.
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { Queue } from 'bullmq';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { startSimulator } from '../../src/simulator/index.js';
import { redisClient, redisPid, startRedis } from '../support/messaging.js';
import { LU61, startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { until } from '../support/waiting.js';

const SYSTEMS = ['IMSA', 'IMSC'];
let scratch: ReturnType<typeof scratchDirectory>;
let simulator: Awaited<ReturnType<typeof startSimulator>>;
let gateway: Awaited<ReturnType<typeof startLu61>>;

const at = (name: string) => path.join(scratch.path, name);

async function ask(url: string, body?: object): Promise<any> {
  const headers = { 'content-type': 'application/json' };
  return (await fetch(url, body && { method: 'POST', headers, body: JSON.stringify(body) })).json();
}

const api = (route: string, body?: object) => ask(gateway.ready.url + route, body);
const fault = (action: string) => ask(`${simulator.url}/faults`, { action });
const paid = async () =>
  (await ask(`${simulator.url}/tally`)).messages.filter((text: string) => text !== 'NEW');
const pay = async (sysid: string, text: string) =>
  (await api('/v1/starts', { sysid, termid: 'TALLY', records: [text] })).id as string;
const reach = (ids: string[], status: string) =>
  until(async () => {
    for (const id of ids) expect(await api(`/v1/starts/${id}`)).toMatchObject({ status });
  });

function command(...args: string[]) {
  const env = { ...process.env, LU61_URL: gateway.ready.url };
  return promisify(execFile)(process.execPath, [LU61, ...args], { env }).then(
    ({ stdout }) => ({ code: 0, text: stdout }),
    ({ code, stderr }) => ({ code, text: stderr }),
  );
}

async function serve(directory = 'data', ...more: string[]) {
  gateway = await startLu61(['serve', '--config', at('gateway.json'), '--data-dir', at(directory), ...more]);
}

/** Two starts for each system, which stay queued until `release`. */
async function queueSome() {
  await fault('refuse-links');
  await until(async () => expect(Object.values((await api('/readyz')).systems)).toEqual(['down', 'down']));
  return Promise.all(SYSTEMS.flatMap((sysid) => [pay(sysid, `${sysid} 1`), pay(sysid, `${sysid} 2`)]));
}

async function release(ids: string[]) {
  await fault('accept-links');
  await reach(ids, 'delivered');
}

async function expectHeld(ids: string[], committed: number) {
  await reach(ids, 'indoubt');
  await reach(await Promise.all(SYSTEMS.map((sysid) => pay(sysid, 'NEW'))), 'delivered');
  expect(await paid()).toHaveLength(committed);
}

beforeEach(async () => {
  scratch = scratchDirectory();
  vi.stubEnv('XDG_STATE_HOME', at('state'));
  simulator = await startSimulator({ dataDirectory: at('host'), port: 0 });
  const address = ({ host, port }: any) => `${host}:${port}`;
  const text = (given: unknown) => (typeof given === 'string' ? given : address(given));
  const systems = {
    IMSA: { protocol: 'lu61', address: text(simulator.dlsw), sessions: 1, recoverableSessions: 2 },
    IMSC: { protocol: 'imsconnect', address: text(simulator.imsconnect), sessions: 1 },
  };
  fs.writeFileSync(at('gateway.json'), JSON.stringify({ systems }));
});

afterEach(async () => {
  await gateway.stop();
  await simulator.close();
  vi.unstubAllEnvs();
  scratch.remove();
});

test('a restored backup pays nothing twice, and an operator resolves its starts together', async () => {
  await serve();
  const { id: unit } = await api('/v1/uows', {});
  const ids = await queueSome();
  const inUnit = { sysid: 'IMSA', termid: 'TALLY', records: ['UNIT'], protect: true, uow: unit };
  ids.push((await api('/v1/starts', inUnit)).id);
  const connection = redisClient(gateway.ready.redis);
  const jobs = new Queue('lu61-starts', { connection }).on('error', () => undefined);
  await jobs.pause();
  await jobs.add('start', { sysid: 'IMSC', termid: 'TALLY', records: ['JOB'] });
  expect(await command('backup', at('a.bak'))).toMatchObject({ code: 0 });
  await jobs.resume();
  await api(`/v1/uows/${unit}/syncpoint`, {});
  await release(ids);
  await until(async () => expect(await paid()).toHaveLength(6));

  const restore = (file: string) => command('restore', at(file), '--data-dir', at('data'));
  expect(await restore('a.bak')).toEqual({ code: 1, text: expect.stringContaining('stop it first') });
  expect(await command('backup', at('gateway.json'))).toMatchObject({
    text: expect.stringContaining('not a backup'),
  });
  await gateway.stop();
  // Only the restore itself is left to say that the store went back.
  for (const folder of ['state', 'data/progress']) fs.rmSync(at(folder), { recursive: true });

  const bytes = fs.readFileSync(at('a.bak'));
  fs.writeFileSync(at('cut.bak'), bytes.subarray(0, -1));
  fs.writeFileSync(
    at('flipped.bak'),
    bytes.map((byte, index) => (index === 500 ? byte ^ 1 : byte)),
  );
  for (const file of ['cut.bak', 'flipped.bak'])
    expect(await restore(file)).toEqual({ code: 1, text: expect.stringContaining('cut off or damaged') });
  expect(await restore('a.bak')).toEqual({ code: 0, text: expect.stringContaining('before-restore-') });

  await serve();
  await jobs.resume();
  await until(async () => expect((await api('/readyz')).restored).toMatchObject({ starts: 6 }));
  await expectHeld(ids, 6);
  expect(await api(`/v1/uows/${unit}`)).toMatchObject({ status: 'indoubt' });
  expect(await (await fetch(`${gateway.ready.url}/metrics`)).text()).toContain('lu61_starts_restored 6');

  expect(await command('starts', 'resolve-all', 'resend')).toMatchObject({ code: 1 });
  expect(await command('starts', 'resolve-all', 'resend', ids[0])).toMatchObject({ code: 0 });
  await reach([ids[0]], 'delivered');
  expect(await api('/v1/indoubt/resolve', { action: 'discard', restored: true, sysid: 'IMSC' })).toEqual({
    resolved: 3,
    skipped: [],
  });
  expect((await command('starts', 'resolve-all', 'delivered', '--restored')).text).toContain('2 starts');
  await until(async () => expect(await api('/readyz')).not.toHaveProperty('restored'));
  expect((await paid()).slice(6)).toEqual(['IMSA 1']);
  await jobs.close();
  connection.disconnect();
}, 120_000);

test("a restore finds the demo's data below the directory that it is given", async () => {
  gateway = await startLu61(['demo', '--data-dir', at('demo')]);
  await command('backup', at('a.bak'));
  const restore = () => command('restore', at('a.bak'), '--data-dir', at('demo'));
  expect(await restore()).toEqual({ code: 1, text: expect.stringContaining('stop it first') });
  await gateway.stop();
  expect(await restore()).toEqual({ code: 0, text: expect.stringContaining(at('demo/gateway')) });
}, 120_000);

test('an old copy of the data directory is noticed after an orderly stop, and a moved one is not held', async () => {
  await serve();
  const ids = await queueSome();
  await gateway.stop();
  fs.cpSync(at('data'), at('copy'), { recursive: true });
  fs.renameSync(at('data'), at('moved'));
  await serve('moved');
  await release(ids);
  await gateway.stop();
  await serve('copy');
  await expectHeld(ids, 4);
}, 120_000);

test('an append-only file that is cut back under a running gateway is noticed', async () => {
  await serve();
  const ids = await queueSome();
  const folder = at('data/redis/appendonlydir');
  const file = path.join(
    folder,
    fs.readdirSync(folder).find((name) => name.includes('.incr.'))!,
  );
  const { size } = fs.statSync(file);
  await release(ids);
  const pid = redisPid(at('data/redis'));
  process.kill(pid, 'SIGSTOP');
  fs.truncateSync(file, size);
  process.kill(pid, 'SIGKILL');
  await expectHeld(ids, 4);
}, 120_000);

test('a site with its own Redis is told how, and its mark holds the starts', async () => {
  const redis = await startRedis();
  try {
    await serve('data', '--redis', redis.url);
    expect(await command('backup', at('a.bak'))).toEqual({
      code: 1,
      text: expect.stringContaining('docs/operate/runbook.md'),
    });
    const ids = await queueSome();
    await gateway.stop();
    await redis.client.set('{lu61}:restored', 'Monday');
    await fault('accept-links');
    await serve('data', '--redis', redis.url);
    await expectHeld(ids, 0);
    expect((await api('/readyz')).restored.reason).toContain('Monday');
    await gateway.stop();
  } finally {
    await redis.stop();
  }
}, 120_000);
