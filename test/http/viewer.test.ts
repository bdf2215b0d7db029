import { afterAll, beforeAll, expect, test } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { SignIns } from '../../src/http/sign-ins.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { wholeDocument } from '../support/openapi.js';
import { until } from '../support/waiting.js';

const keyOf = (caller: string) => `the-test-key-of-${caller}`;
const as = (caller: string) => ({ 'x-api-key': keyOf(caller) });
const SCOPES = { admin: ['*'], night: ['operator'], looker: ['viewer'], app: ['service:*'] };
const SECRET = 'HUSH42';
const bytes = codePage(37).encode(SECRET);
const LEAK = new RegExp([SECRET, bytes.toString('hex'), bytes.toString('base64')].join('|'), 'i');
const BOARD = '/console/queues/api/queues';

let gateway: TestGateway;
const start = async (body: object) =>
  (await gateway.post('/v1/starts', { records: [SECRET], ...body })).body.id;
const reaches = (id: string, facts: object) =>
  until(async () => expect((await gateway.get(`/v1/starts/${id}`)).body).toMatchObject(facts));
const browse = (url: string, headers = {}, method = 'GET') => fetch(gateway.url + url, { method, headers });

beforeAll(async () => {
  const callers = Object.fromEntries(
    Object.entries(SCOPES).map(([id, scopes]) => [id, { apiKey: keyOf(id), scopes }]),
  );
  gateway = await startTestGateway({ security: { callers } }, { headers: as('admin') });
});
afterAll(() => gateway.close());

test('a viewer reads what an operator reads, and never the data', async () => {
  await gateway.request('put', '/v1/recording', { on: true });
  for (const sysid of ['IMSA', 'IMSC'])
    await gateway.post(`/v1/systems/${sysid}/converse`, { records: [`ECHO ${SECRET}`] });
  for (const sysid of ['CICA', 'CICM'])
    await gateway.post(`/v1/systems/${sysid}/converse`, {
      attach: { process: 'ECHO' },
      records: [`${SECRET} resource=${SECRET}`],
    });
  const recorded = (await gateway.get('/v1/recording')).body.conversations.map(
    ({ id }: any) => `/v1/recording/${id}`,
  );
  const answered = await start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'PAY-1' });
  await reaches(answered, { reply: { records: [SECRET] } });
  await reaches(await start({ sysid: 'IMSA', termid: 'NOSUCH' }), { status: 'failed' });
  await gateway.fault('drop-after-commit');
  await reaches(await start({ sysid: 'IMSC', termid: 'TALLY' }), { status: 'indoubt' });
  const { queues } = gateway.gateway.messaging.context;
  await queues.with('lu61-starts', async (queue) => {
    await queue.add(SECRET, { sysid: 'IMSA', [SECRET]: 1 }, { jobId: 'bad' });
    await queue.addJobLog('bad', SECRET);
    await until(async () => expect(await queue.getFailedCount()).toBe(1));
  });

  const withData = [
    ...recorded,
    '/v1/indoubt',
    '/v1/dead-letters',
    `/v1/starts/${answered}`,
    `${BOARD}?activeQueue=lu61-replies-PAY~2D1`,
    `${BOARD}?activeQueue=lu61-starts&status=failed`,
    `${BOARD}/lu61-starts/bad`,
    `${BOARD}/lu61-starts/bad/logs`,
    `${BOARD}/lu61-starts/bad/flow`,
  ];
  const others = [
    '/v1/systems',
    '/v1/systems/IMSA',
    '/v1/uows',
    '/v1/instances',
    '/v1/recording',
    '/console',
    '/console/overview',
    '/console/queues/api/redis/stats',
    '/console/queues/api/job-schedulers',
  ];
  for (const url of withData) expect(await (await browse(url, as('night'))).text(), url).toMatch(LEAK);
  for (const url of [...withData, ...others]) {
    const answer = await browse(url, as('looker'));
    expect(answer.status, url).toBe(200);
    expect(await answer.text(), url).not.toMatch(LEAK);
  }
  const seen = async (url: string) => (await gateway.get(url, as('looker'))).body;
  expect((await seen('/v1/indoubt')).starts).toMatchObject([{ sysid: 'IMSC', caller: 'admin' }]);
  expect((await seen('/v1/dead-letters')).deadLetters).toMatchObject([{ termid: 'NOSUCH' }]);
  expect((await seen(recorded[1])).messages[0].details).toEqual([
    expect.stringMatching(/^FMH-5 program=ECHO/),
    expect.stringMatching(/, 22 bytes$/),
  ]);
});

test('a viewer is refused on every route that is not a GET', async () => {
  const statuses = new Set<number>();
  for (const [path, methods] of Object.entries<object>(wholeDocument(gateway.gateway).paths))
    for (const method of Object.keys(methods).filter((each) => each !== 'get'))
      statuses.add(
        (await browse(path.replace(/\{\w+\}/g, 'IMSA'), as('looker'), method.toUpperCase())).status,
      );
  expect([...statuses]).toEqual([403]);
});

test.each([
  [{}, 401],
  [as('app'), 403],
])('a browser with %j gets the page for signing in, and no prompt', async (headers, status) => {
  for (const url of ['/console', '/console/queues']) {
    const answer = await browse(url, { ...headers, accept: 'text/html' });
    expect([answer.status, answer.headers.get('www-authenticate')]).toEqual([
      status,
      status === 401 ? 'Bearer' : null,
    ]);
    expect(await answer.text()).toContain('API key or token');
  }
});

test('a cookie holds no key, goes before a remembered password, and is worthless after signing out', async () => {
  const setCookie = (await browse('/console/sign-in', as('night'), 'POST')).headers.get('set-cookie')!;
  expect(setCookie).toMatch(/^lu61-\d+=[\w-]{43}; Path=\/; HttpOnly; SameSite=Strict$/);
  const [cookie] = setCookie.split(';');
  const authorization = `Basic ${btoa(`:${keyOf('app')}`)}`;
  expect((await browse('/v1/systems', { cookie, authorization })).status).toBe(200);
  expect((await browse('/v1/reload', { cookie, origin: 'http://localhost:1' }, 'POST')).status).toBe(403);
  expect((await browse('/console/sign-in', { cookie }, 'DELETE')).status).toBe(204);
  expect((await browse('/v1/systems', { cookie })).status).toBe(401);
});

test("sign-ins expire, and a caller's many do not push out another's", () => {
  let now = 0;
  const signIns = new SignIns({ now: () => now });
  const begin = (caller: string) => ({ cookie: signIns.begin({}, caller, caller).split(';')[0] });
  const [other, oldest, ...rest] = ['a', ...Array(51).fill('b')].map(begin);
  expect([other, oldest, rest[0]].map((headers) => signIns.tokenOf(headers))).toEqual(['a', undefined, 'b']);
  now = 12 * 3_600_000;
  expect(signIns.tokenOf(other)).toBeUndefined();
});
