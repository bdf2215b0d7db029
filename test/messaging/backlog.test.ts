// Large starts and replies, with Redis at the far end of a slow link.
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startRedis, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

let redis: Awaited<ReturnType<typeof startRedis>>;
let rig: Rig;
let bytesPerMs = Infinity;
let fromRedis = 0;

async function carry(from: Socket, to: Socket, count = (_bytes: number): unknown => undefined) {
  for await (const chunk of from) {
    count(chunk.length);
    if (chunk.length > bytesPerMs) await sleep(chunk.length / bytesPerMs);
    to.write(chunk);
  }
}

const proxy = createServer({ noDelay: true }, (near) => {
  const far = connect({ port: Number(new URL(redis.url).port), host: '127.0.0.1', noDelay: true });
  const end = () => [near, far].forEach((socket) => socket.destroy());
  Promise.race([carry(near, far), carry(far, near, (bytes) => (fromRedis += bytes))]).then(end, end);
});

beforeAll(async () => {
  redis = await startRedis();
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const url = new URL(redis.url);
  url.port = String((proxy.address() as AddressInfo).port);
  rig = await startRig({ systems: { IMSA: { recoverableSessions: 2 } } }, { redis: url.href });
});
afterAll(async () => {
  await rig.stop().finally(() => redis.stop());
  proxy.close();
});

const start = (count: number, more = {}) => ({
  sysid: 'IMSA',
  termid: 'TALLY',
  records: Array<string>(count).fill('x'.repeat(30_000)),
  ...more,
});

test('a backlog is read once, a little at a time', async () => {
  const ids: string[] = [];
  await rig.whileDown(async () => {
    for (let count = 0; count < 64; count++) ids.push(await rig.start(start(4)));
    bytesPerMs = 4000;
  });
  fromRedis = 0;
  ids.push(await rig.start(start(1)));
  await until(async () => expect(await rig.tally('x')).toHaveLength(65));
  for (const id of ids) await rig.reaches(id, 'delivered');
  expect(fromRedis).toBeLessThan(2 * 64 * 160_000);
});

test('one message may take longer on the link than Redis may be silent', async () => {
  bytesPerMs = 1000;
  const id = await rig.start(start(45));
  await rig.reaches(id, 'delivered');
});

test('a job that takes longer to fetch than its lock lasts is finished, and runs once', async () => {
  const queue = new Queue('lu61-starts', { connection: redis.client });
  onTestFinished(() => queue.close());
  bytesPerMs = 300;
  await queue.add('start', start(1, { records: Array<string>(24).fill('j'.repeat(30_000)) }));
  await until(async () => expect(await queue.getCompletedCount()).toBe(1));
  bytesPerMs = Infinity;
  await until(async () => expect(await rig.tally('j')).toHaveLength(1));
});

test('the list of dead letters has their data, or leaves it out', async () => {
  bytesPerMs = Infinity;
  const records = ['x'.repeat(30_000)];
  const ids: string[] = [];
  while (ids.length < 3)
    ids.push(await rig.start({ sysid: 'IMSA', termid: 'NOSUCH', nocheck: true, protect: true, records }));
  for (const id of ids) await rig.reaches(id, 'failed');
  const list = async (query: string) => (await rig.get(`/v1/dead-letters?${query}`)).body.deadLetters;
  expect((await list('')).map((each) => each.records)).toEqual([records, records, records]);
  expect(await list('offset=3')).toEqual([]);
  expect((await list('data=false')).map(({ id, base64 }) => [id, base64]).sort()).toEqual(
    ids.map((id) => [id, []]).sort(),
  );
});
