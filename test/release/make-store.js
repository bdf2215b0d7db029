// Runs a release until it has work at every stage, kills it, and gives what it and its simulator have stored.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { client } from './client.js';
import { entriesOf } from './read-checkout.js';
import { dumpRedis } from './redis-dump.js';

/** The dump stands for these. */
const REDIS_FILES = /appendonly|redis\.(log|pid)$/;

const tally = (text, more) => ({ sysid: 'IMSA', termid: 'TALLY', records: [text], ...more });

async function until(what, look) {
  for (let tries = 0; tries < 600; tries++) {
    if (await look()) return;
    await sleep(100);
  }
  throw new Error(`gave up waiting until ${what}`);
}

async function leaveWork(gateway, host, hostProcess) {
  const starts = {};
  const fault = (action, more) => host.post('/faults', { action, ...more });
  const reaches = (name, status) =>
    until(
      `${name} is ${status}`,
      async () => (await gateway.get(`/v1/starts/${starts[name]}`)).status === status,
    );
  const start = async (name, request, key) =>
    (starts[name] = (await gateway.post('/v1/starts', request, key)).id);

  await fault('cold-start-next');
  await fault('drop-after-commit');
  await start('indoubt', tally('IN DOUBT'));
  await reaches('indoubt', 'indoubt');
  // Every other session spends its cold start here, so that STSN can settle what follows.
  await fault('drop-links');

  await fault('stop-transaction', { transaction: 'TALLY' });
  await start('dead', tally('DEAD'));
  await reaches('dead', 'failed');
  await fault('start-transaction', { transaction: 'TALLY' });

  const keyedStart = { route: '/v1/starts', key: 'start-1', request: tally('KEYED') };
  await start('keyed', keyedStart.request, keyedStart.key);
  await reaches('keyed', 'delivered');
  const request = { attach: { process: 'BANK' }, records: ['CREDIT KEYED 5'] };
  const keyedCall = { route: '/v1/systems/CICA/converse', key: 'call-1', request };
  keyedCall.answer = await gateway.post(keyedCall.route, request, keyedCall.key);

  await start('replied', { sysid: 'IMSA', termid: 'AECHO', rtransid: 'RPLY', records: ['UNREAD'] });
  await until('the reply is stored', async () => (await gateway.get(`/v1/starts/${starts.replied}`)).reply);

  const { id: uow } = await gateway.post('/v1/uows');
  const { id } = await gateway.post('/v1/conversations', { sysid: 'CICM', uow });
  await gateway.post(`/v1/conversations/${id}/converse`, { records: ['BANK CREDIT SHUNTED 7'] });
  await start('held', tally('HELD', { uow }));
  await fault('refuse-new-links');
  await fault('drop-after-commit');
  const { outcome } = await gateway.post(`/v1/uows/${uow}/syncpoint`);
  if (outcome !== 'indoubt') throw new Error(`the unit is ${outcome}, and not in doubt`);

  // Two starts leave for a stopped host, which cuts the link at the first and still commits the second.
  await fault('drop-before-commit');
  hostProcess.kill('SIGSTOP');
  for (const [name, text] of [
    ['lost', 'LOST ON THE WIRE'],
    ['arrived', 'ARRIVED UNACKNOWLEDGED'],
  ]) {
    await start(name, tally(text));
    await until(`${name} has left`, async () => (await gateway.get(`/v1/starts/${starts[name]}`)).attempts);
  }
  hostProcess.kill('SIGCONT');
  await until('the link is cut', async () => (await gateway.get('/v1/systems/IMSA')).state === 'down');
  await until('the host has one', async () =>
    (await host.get('/tally')).messages.includes('ARRIVED UNACKNOWLEDGED'),
  );

  for (const name of ['first', 'second'])
    await start(name, tally(`QUEUED ${name.toUpperCase()}`, { orderingKey: 'line' }));
  return { starts, uow, keyedStart, keyedCall, tally: (await host.get('/tally')).messages };
}

export async function makeStore(root) {
  const directory = mkdtempSync(path.join(tmpdir(), 'lu61-pin-'));
  const children = [];
  async function launch(...args) {
    const words = [entriesOf(root).command, ...args, '--port', '0', '--json'];
    const child = spawn(process.execPath, words, { cwd: directory, stdio: ['ignore', 'pipe', 'ignore'] });
    children.push(child);
    const [line] = await once(createInterface(child.stdout), 'line');
    return { child, ...JSON.parse(line) };
  }
  try {
    const { child, ...addresses } = await launch('simulate', '--data-dir', '.');
    const gateway = await launch('serve', '--data-dir', 'gateway');
    const work = await leaveWork(client(gateway.url), client(addresses.simulator), child);
    // A killed gateway would take its private Redis along.
    for (const each of children) each.kill('SIGSTOP');

    const jobs = new Queue('lu61-starts', { connection: { url: gateway.redis } });
    await jobs.add('start', tally('JOB'));
    await jobs.close();

    const files = readdirSync(directory, { recursive: true })
      .filter((file) => !REDIS_FILES.test(file) && statSync(path.join(directory, file)).isFile())
      .map((file) => [file, readFileSync(path.join(directory, file), 'utf8').split('\n')]);
    const redis = await dumpRedis(gateway.redis);
    return { madeAt: Date.now(), addresses, work, files: Object.fromEntries(files), redis };
  } finally {
    for (const child of children) child.kill('SIGKILL');
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  }
}
