// Inputs with too many things in them, against a gateway process whose heap is 256 MB.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { Queue } from 'bullmq';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { deblockVlvb } from '../../codecs/fmh/index.js';
import { readSegments } from '../../codecs/imsconnect/segments.js';
import { MAX_RECORDS } from '../../codecs/record-limit.js';
import { startSandbox } from '../../src/index.js';
import { startSimulator } from '../../src/simulator/index.js';
import { redisClient } from '../support/messaging.js';
import { LU61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { until } from '../support/waiting.js';

const KEYS = { all: 'a'.repeat(32), metrics: 'm'.repeat(32) };
const scratch = scratchDirectory();
let ready: { url: string; redis: string };
let stop: () => Promise<unknown>;

beforeAll(async () => {
  const transactions = [{ code: 'MANY', run: () => Array(MAX_RECORDS + 1).fill(Buffer.from([0xc1])) }];
  const simulator = await startSimulator({ dataDirectory: scratch.path, port: 0, transactions });
  const callers = {
    all: { apiKey: KEYS.all, scopes: ['*'] },
    metrics: { apiKey: KEYS.metrics, scopes: ['metrics'] },
  };
  const config = { ...parse(readFileSync(simulator.configFile, 'utf8')), security: { callers } };
  writeFileSync(simulator.configFile, JSON.stringify(config));
  const args = [
    'serve',
    '--config',
    simulator.configFile,
    '--data-dir',
    path.join(scratch.path, 'gateway'),
    '--port',
    '0',
    '--json',
  ];
  const child = spawn(process.execPath, ['--max-old-space-size=256', LU61, ...args], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(child, 'exit');
  stop = async () => {
    child.kill();
    await exited;
    await simulator.close();
  };
  ready = JSON.parse((await once(createInterface(child.stdout), 'line'))[0]);
});
afterAll(() => stop().finally(scratch.remove));

async function post(route: string, body: string): Promise<any> {
  const response = await fetch(ready.url + route, {
    method: 'POST',
    headers: { authorization: `Bearer ${KEYS.all}` },
    body,
  });
  return { status: response.status, ...((await response.json()) as object) };
}

const list = (element: string, count: number) => `{"records":[${`${element},`.repeat(count - 1)}${element}]}`;
const keyed = (count: number) => Array.from({ length: count }, (_, n) => `"${n.toString(36)}_":0`);
const CONVERSE = '/v1/systems/IMSA/converse';
const SCOPED = [
  CONVERSE,
  '/v1/services/phonebook',
  '/v1/starts',
  '/v1/retrieve',
  '/v1/conversations',
  '/v1/uows',
];

test.each(SCOPED)('%s refuses a caller without its scope before the body has come', async (route) => {
  const headers = { authorization: `Bearer ${KEYS.metrics}`, 'content-length': 8_000_000 };
  const request = http.request(ready.url + route, { method: 'POST', headers }).on('error', () => undefined);
  request.flushHeaders();
  const [response] = await once(request, 'response');
  request.destroy();
  expect(response.statusCode).toBe(403);
});

test.each([
  ['zeros', () => list('0', 4_000_000), 413, '1048576 values'],
  ['empty strings', () => list('""', 2_700_000), 413, '1048576 values'],
  ['empty objects', () => list('{}', 2_700_000), 413, '1048576 values'],
  ['keys', () => `{${keyed(700_000).join()}}`, 413, '50000 keys'],
  ['levels', () => '['.repeat(8_000_000), 400, 'nested past the limit of 128'],
])('every route refuses millions of %s', async (_name, make, status, cause) => {
  const body = make();
  for (const route of [...SCOPED, '/v1/conversations/1/send'])
    expect(await post(route, body), route).toMatchObject({
      status,
      outcome: 'not-sent',
      detail: expect.stringContaining(cause),
    });
});

test('the most faults that the limits let through are refused too', async () => {
  expect(await post(CONVERSE, list('0', MAX_RECORDS + 1))).toMatchObject({ status: 413, field: 'records' });
  expect(await post(CONVERSE, list('0', MAX_RECORDS))).toMatchObject({ status: 400, field: 'records[0]' });
  const shapes = `{"x":[${keyed(500_000)
    .map((member) => `{${member}}`)
    .join()}]}`;
  expect(await post('/v1/services/phonebook', shapes)).toMatchObject({ status: 400 });
});

test('a message at the limit goes, and many at once are served or told to wait', async () => {
  const body = JSON.stringify({ records: ['ECHO A', ...Array(MAX_RECORDS - 1).fill('B')] });
  expect((await post(CONVERSE, body)).records).toHaveLength(MAX_RECORDS);
  const answers = await Promise.all(Array.from({ length: 30 }, () => post(CONVERSE, body)));
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 503]));
});

test('a job with millions of values fails with the cause, and the next one runs', async () => {
  const connection = redisClient(ready.redis);
  const queue = new Queue('lu61-starts', { connection });
  const bad = await queue.add('start', {
    sysid: 'IMSA',
    termid: 'TALLY',
    records: Array(5_000_000).fill({}),
  });
  const good = await queue.add('start', { sysid: 'IMSA', termid: 'TALLY', records: ['A'] });
  await until(async () => expect(await good.getState()).toBe('completed'));
  expect(await connection.hget(queue.toKey(bad.id!), 'failedReason')).toContain('1048576 values');
  await queue.close();
  connection.disconnect();
});

test.each(['IMSA', 'IMSC'])(
  'a reply from %s with too many records is an error that invites no repeat',
  async (sysid) => {
    const answer = await post(`/v1/systems/${sysid}/converse`, JSON.stringify({ records: ['MANY A'] }));
    expect(answer.detail).toContain(`${MAX_RECORDS} records`);
    expect(['unknown', 'completed']).toContain(answer.outcome);
  },
);

test('millions of empty records on the wire are not all built', () => {
  const cause = `${MAX_RECORDS} records`;
  expect(() => deblockVlvb(Buffer.alloc(16_000_000, '0002', 'hex'))).toThrow(cause);
  expect(() => readSegments(Buffer.alloc(8_000_000, '00040000', 'hex'), 0, 8_000_000)).toThrow(cause);
});

test('the library has the same limits', async () => {
  const sandbox = await startSandbox();
  const records = Array(2_000_000).fill(0);
  const tooLarge = { kind: 'too-large', outcome: 'not-sent' };
  try {
    await expect(sandbox.converse('IMSA', { records })).rejects.toMatchObject(tooLarge);
    await expect(sandbox.start({ sysid: 'IMSA', records })).rejects.toMatchObject(tooLarge);
    await expect(sandbox.call('phonebook', { records })).rejects.toMatchObject(tooLarge);
    const conversation = await sandbox.allocate({ sysid: 'IMSA' });
    await expect(conversation.send({ records })).rejects.toMatchObject(tooLarge);
  } finally {
    await sandbox.close();
  }
});
