import { createServer } from 'node:http';
import { Queue } from 'bullmq';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { bind } from '../../src/core/bind.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { secretDoubts } from '../../src/tools/check/settings.js';
import { redisClient, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

const HOUR = 3_600_000;
const posts: string[] = [];
const hook = createServer((request, response) => {
  posts.push(request.url!);
  const after = request.url === '/DATE' ? new Date(Date.now() + HOUR).toUTCString() : '3600';
  response.writeHead(request.url === '/GONE' ? 410 : 503, { 'retry-after': after }).end();
});
let rig: Rig;

beforeAll(async () => {
  const { port } = await bind(hook, { host: '127.0.0.1', port: 0 });
  const webhooks = ['GONE', 'SECS', 'DATE'].map((transid) => ({
    transid,
    url: `http://127.0.0.1:${port}/${transid}`,
    secret: 'whsec_c2VjcmV0',
  }));
  rig = await startRig({ systems: { IMSA: {} }, replies: { backoff: 10, webhooks } });
});
afterAll(() => rig.stop().finally(() => hook.close()));

const echo = (rtransid: string, record: string) =>
  rig.start({ sysid: 'IMSA', termid: 'AECHO', rtransid, records: [record] });

test.each(['SECS', 'DATE'])('Retry-After in %s holds back that reply and the next', async (transid) => {
  const connection = redisClient(rig.redis);
  const queue = new Queue(`lu61-replies-${transid}`, { connection });
  onTestFinished(() => queue.close().finally(() => connection.disconnect()));
  for (const count of [1, 2]) {
    await echo(transid, 'X');
    await until(async () => expect(await queue.getDelayedCount()).toBe(count));
  }
  const jobs = await queue.getDelayed();
  expect(jobs.map(({ attemptsMade }) => attemptsMade).sort()).toEqual([0, 1]);
  for (const { delay } of jobs) expect(delay).toBeGreaterThan(HOUR / 2);
  expect(posts.filter((url) => url === `/${transid}`)).toHaveLength(1);
});

test('410 stops the webhook, and loses no reply', async () => {
  await echo('GONE', 'FIRST');
  await until(async () =>
    expect((await rig.get('/v1/dead-letters')).body.deadLetters).toMatchObject([
      { reason: 'the webhook answered 410', reply: { records: ['FIRST'] } },
    ]),
  );
  await echo('GONE', 'SECOND');
  expect((await rig.take({ transid: 'GONE' })).records).toEqual(['SECOND']);
  expect(posts.filter((url) => url === '/GONE')).toHaveLength(1);
});

test('check warns of a secret without whsec_, and does not show it', async () => {
  const webhooks = ['whsec_c2VjcmV0', 'hunter2'].map((secret) => ({
    transid: 'A',
    url: 'http://127.0.0.1/',
    secret,
  }));
  const doubts = secretDoubts(await loadConfig({ replies: { webhooks } }));
  expect(doubts).toEqual([
    expect.stringMatching(/^replies\.webhooks\[1\]\.secret does not begin with whsec_/),
  ]);
  expect(doubts[0]).not.toContain('hunter2');
});
