// What the console's pages rest on. test/external/console.test.ts drives the pages themselves.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

let gateway: TestGateway;
beforeAll(async () => {
  gateway = await startTestGateway();
});
afterAll(() => gateway.close());

test.each([
  ['/console', '/'],
  ['/console/queues/queue/lu61-starts', '/console/queues/'],
])('%s needs only files of our own, under a policy that allows no others', async (url, base) => {
  const { body, headers } = await gateway.get(url);
  expect(headers.get('content-security-policy')).toContain("default-src 'self'");
  expect(body).not.toMatch(/https?:|<%/);
  const files = [...body.matchAll(/(?:src|href)="([^"]+\.(?:js|css|svg))"/g)].map(([, file]) => file);
  expect(files.length).toBeGreaterThan(4);
  for (const file of files)
    expect((await gateway.get(file.startsWith('/') ? file : base + file)).status).toBe(200);
});

test.each([
  '/console/scripts/..%2Findex.html',
  '/console/scripts/..%2F..%2Fexplorer%2Fexplorer.js',
  '/console/queues/static/js/async',
  '/console/queues/static/locales/..%2F..%2F../package.json',
])('%s is no file of a page', async (url) => {
  expect((await gateway.get(url)).status).toBe(404);
});

test('the overview has the calls, and each sample once', async () => {
  await gateway.post('/v1/systems/IMSA/converse', { records: ['ECHO X'] });
  await gateway.post('/v1/systems/IMSA/converse', { records: ['ABEND'] });
  const { calls, samples } = await until(async () => {
    const { body } = await gateway.get('/console/overview');
    expect(body.samples.some(({ failures }: any) => failures > 0)).toBe(true);
    return body;
  });
  expect(calls).toMatchObject([{ service: '', system: 'IMSA', outcomes: { ok: 1, rejected: 1 } }]);
  const { time } = samples.at(-1);
  const later = (await gateway.get(`/console/overview?since=${time}`)).body.samples;
  expect(later.filter((sample: any) => sample.time <= time)).toEqual([]);
});

test('each exchange of a held conversation counts as one call', async () => {
  const allocated = await gateway.post('/v1/conversations', { sysid: 'CICB' });
  const run = (command: string, body = {}, { id } = allocated.body) =>
    gateway.post(`/v1/conversations/${id}/${command}`, body);
  await run('converse', { records: ['ECHO X'] });
  await gateway.delete(`/v1/conversations/${allocated.body.id}`);
  const { body: second } = await gateway.post('/v1/conversations', { sysid: 'CICB' });
  expect((await run('send', { records: ['ECHO X'], invite: true, last: true }, second)).status).toBe(400);
  await run('send', { records: ['ECHO X'], invite: true }, second);
  await run('receive', { maxlength: 1, notruncate: true }, second);
  await run('receive', {}, second);
  await gateway.delete(`/v1/conversations/${second.id}`);
  const { calls } = (await gateway.get('/console/overview')).body;
  expect(calls.find(({ system }: any) => system === 'CICB').outcomes).toEqual({
    ok: 2,
    'not-sent': 0,
    rejected: 0,
    completed: 0,
    unknown: 0,
  });
});

test('bull-board finds a new reply queue, and cannot change one', async () => {
  const queues = async () => (await gateway.get('/console/queues/api/queues')).body.queues;
  expect((await queues()).map(({ name }: any) => name)).toEqual(['lu61-starts', 'lu61-unrouted']);
  await gateway.post('/v1/starts', { sysid: 'IMSA', termid: 'AECHO', rtransid: 'NEW', records: ['X'] });
  const waiting = { name: 'lu61-replies-NEW', readOnlyMode: true, counts: { waiting: 1 } };
  await until(async () => expect((await queues())[2]).toMatchObject(waiting));

  const api = '/console/queues/api/queues';
  expect((await gateway.request('put', `${api}/lu61-replies-NEW/empty`)).status).toBe(405);
  expect((await gateway.post(`${api}/lu61-starts/add`, { name: 'start', data: {} })).status).toBe(405);
  expect((await queues())[2]).toMatchObject(waiting);
});
