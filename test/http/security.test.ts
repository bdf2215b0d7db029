import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchDirectory } from '../support/cli.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const scratch = scratchDirectory();
const auditLog = path.join(scratch.path, 'audit.jsonl');
const keyOf = (caller: string) => `the-test-key-of-${caller}`;
const as = (caller: string) => ({ authorization: `Bearer ${keyOf(caller)}` });
const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const SCOPES = {
  admin: ['*'],
  nobody: [],
  teller: ['service:phonebook'],
  raw: ['system:imsa', 'conversations', 'replies:*', 'service:*'],
  twin: ['system:IMSA', 'conversations', 'replies:*', 'service:*'],
  hasty: ['service:*'],
};

let gateway: TestGateway;
let signingKey: any;
const logged: string[] = [];

beforeAll(async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  signingKey = privateKey;
  const jwks = path.join(scratch.path, 'jwks.json');
  writeFileSync(jwks, JSON.stringify({ keys: [await exportJWK(publicKey)] }));
  const callers: any = Object.fromEntries(
    Object.entries(SCOPES).map(([id, scopes]) => [id, { apiKey: keyOf(id), scopes }]),
  );
  callers.hasty.rateLimit = { perSecond: 0.001, burst: 2 };
  const log = (facts: object, message: string) => void logged.push(JSON.stringify([facts, message]));
  gateway = await startTestGateway(
    {
      logLevel: 'debug',
      security: { callers, auditLog, jwt: { jwks, issuer: 'https://issuer.test', audience: 'lu61' } },
    },
    { documentHeaders: as('admin'), logger: { debug: log, info: log, warn: log, error: log } },
  );
});
afterAll(async () => {
  await gateway.close();
  scratch.remove();
});

describe('every route in the OpenAPI document', () => {
  const OPEN = ['get /healthz', 'get /readyz'];
  /** These give a valid caller only what is its own, or what holds no business data. */
  const NO_SCOPE =
    /^\w+ \/(v1\/uows|v1\/starts\/\{id\}$|v1\/retrieve\/\{receipt\}|docs|openapi\.json)|^delete \/v1\/starts$/;
  const BODIES: Record<string, object> = {
    '/v1/systems/{sysid}/converse': { records: ['ECHO X'] },
    '/v1/starts': { sysid: 'IMSA', termid: 'AECHO', records: ['X'] },
    '/v1/retrieve': { transid: 'RPLY' },
  };

  async function statuses(headers: object, wanted = (_: string) => true) {
    const { paths } = (await gateway.get('/openapi.json', as('admin'))).body;
    const found: Record<string, number> = {};
    for (const [template, methods] of Object.entries<object>(paths)) {
      const url = template
        .replace('services/{name}', 'services/phonebook')
        .replace('{sysid}', 'IMSA')
        .replace(/\{\w+\}/g, 'X');
      for (const method of Object.keys(methods)) {
        const name = `${method} ${template}`;
        if (OPEN.includes(name) || !wanted(name)) continue;
        const body = method === 'get' ? undefined : BODIES[template];
        found[name] = (await gateway.request(method, url, body, headers)).status;
      }
    }
    expect(Object.keys(found).length).toBeGreaterThan(30);
    return found;
  }
  const allAre = (found: object, status: number) =>
    Object.fromEntries(Object.keys(found).map((name) => [name, status]));

  test.each([
    ['missing', {}],
    ['wrong', as('stranger')],
  ])('refuses a %s credential', async (_, headers) => {
    const found = await statuses(headers);
    expect(found).toEqual(allAre(found, 401));
  });

  test('refuses a caller without its scope', async () => {
    const found = await statuses(as('nobody'), (name) => !NO_SCOPE.test(name));
    expect(found).toEqual(allAre(found, 403));
  });

  test('but the health checks are open', async () => {
    expect([(await gateway.get('/healthz')).status, (await gateway.get('/readyz')).status]).toEqual([
      200, 200,
    ]);
  });
});

test.each(['/v1/services/phonebook', '/v1/services/phonebook?through=router'])(
  '%s checks its scope',
  async (url) => {
    const status = async (headers: object) => (await gateway.post(url, LOOKUP, headers)).status;
    expect([await status({}), await status(as('nobody')), await status(as('teller'))]).toEqual([
      401, 403, 200,
    ]);
  },
);

test('a key also comes as X-API-Key or as a Basic password', async () => {
  const basic = `Basic ${Buffer.from(`anyone:${keyOf('teller')}`).toString('base64')}`;
  for (const headers of [{ 'x-api-key': keyOf('teller') }, { authorization: basic }]) {
    expect((await gateway.post('/v1/services/phonebook', LOOKUP, headers)).status).toBe(200);
  }
});

test('a scope is for one service or one system', async () => {
  expect((await gateway.post('/v1/services/phonebook-tcp', LOOKUP, as('teller'))).status).toBe(403);
  expect((await gateway.post('/v1/systems/IMSA/converse', { records: ['ECHO X'] }, as('raw'))).status).toBe(
    200,
  );
  expect((await gateway.post('/v1/systems/IMSC/converse', { records: ['ECHO X'] }, as('raw'))).status).toBe(
    403,
  );
  expect((await gateway.post('/v1/conversations', { sysid: 'IMSC' }, as('raw'))).status).toBe(403);
});

test.each([[['/DIS TRAN ECHO']], [['  /DIS TRAN ECHO']], [['', '/DIS TRAN ECHO']]])(
  'the IMS command %j needs its own scope, by every way in',
  async (records) => {
    const { id } = (await gateway.post('/v1/conversations', { sysid: 'IMSA' }, as('raw'))).body;
    const answers = [
      await gateway.post('/v1/systems/IMSA/converse', { records }, as('raw')),
      await gateway.post('/v1/starts', { sysid: 'IMSA', records }, as('raw')),
      await gateway.post(`/v1/conversations/${id}/converse`, { records }, as('raw')),
    ];
    await gateway.delete(`/v1/conversations/${id}`, as('raw'));
    expect(answers.map(({ body }) => body.detail)).toEqual(Array(3).fill('raw lacks the scope commands'));
  },
);

test("one caller cannot see or use another's things", async () => {
  const mine = async (url: string, body?: object) => gateway.post(url, body, as('raw'));
  const conversation = (await mine('/v1/conversations', { sysid: 'IMSA' })).body.id;
  const unit = (await mine('/v1/uows')).body.id;
  const start = (
    await mine('/v1/starts', { sysid: 'IMSA', termid: 'AECHO', rtransid: 'OWN', records: ['X'] })
  ).body.id;
  const { receipt } = (await mine('/v1/retrieve', { transid: 'OWN', wait: 20_000 })).body;
  const step = (await mine('/v1/services/phonebook-conversation', LOOKUP)).headers.get('lu61-conversation');

  const attempts = (headers: object) => [
    () => gateway.post(`/v1/conversations/${conversation}/free`, {}, headers),
    () => gateway.post(`/v1/uows/${unit}/rollback`, {}, headers),
    () => gateway.get(`/v1/starts/${start}`, headers),
    () => gateway.post(`/v1/retrieve/${receipt}/ack`, {}, headers),
    () =>
      gateway.post(
        '/v1/services/phonebook-conversation',
        { 'IN-COMMAND': 'END' },
        { ...headers, 'lu61-conversation': step },
      ),
  ];
  for (const attempt of attempts(as('twin'))) expect([404, 409]).toContain((await attempt()).status);
  for (const attempt of attempts(as('raw'))) expect([200, 204]).toContain((await attempt()).status);
});

describe('a JWT', () => {
  const claims = {
    iss: 'https://issuer.test',
    aud: 'lu61',
    sub: 'app',
    exp: Date.now() / 1000 + 600,
    scope: 'openid service:phonebook',
  };
  const sign = (changes: object, key = signingKey) =>
    new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg: 'ES256' }).sign(key);
  const statusWith = async (token: string) =>
    (await gateway.post('/v1/services/phonebook', LOOKUP, { authorization: `Bearer ${token}` })).status;

  test.each([
    [{}, 200],
    [{ scope: ['service:phonebook'] }, 200],
    [{ scope: 'service:other' }, 403],
    [{ iss: 'https://other.test' }, 401],
    [{ aud: 'other' }, 401],
    [{ exp: 1 }, 401],
    [{ exp: undefined }, 401],
    [{ sub: undefined }, 401],
  ])('with %o answers %i', async (changes, status) => {
    expect(await statusWith(await sign(changes))).toBe(status);
  });

  test('is refused unsigned, or signed with another key', async () => {
    expect(await statusWith(await sign({}, (await generateKeyPair('ES256')).privateKey))).toBe(401);
    expect(await statusWith(new UnsecuredJWT(claims).encode())).toBe(401);
  });
});

test('a caller over its rate is told when to come back, and others go on', async () => {
  const call = (caller: string) => gateway.post('/v1/services/phonebook', LOOKUP, as(caller));
  expect([(await call('hasty')).status, (await call('hasty')).status]).toEqual([200, 200]);
  const refused = await call('hasty');
  expect(refused.body).toMatchObject({ status: 429, outcome: 'not-sent' });
  expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(900);
  expect((await call('teller')).status).toBe(200);
});

test('logs say who did what, and hold neither data nor keys', async () => {
  const headers = { ...as('raw'), 'x-request-id': 'audit-1' };
  const { body } = await gateway.post(
    '/v1/systems/IMSA/converse',
    { records: ['ABEND ACCOUNT4711'] },
    headers,
  );
  expect(body.detail).toContain('ACCOUNT4711');

  const audit = readFileSync(auditLog, 'utf8');
  const line = audit.split('\n').find((text) => text.includes('audit-1'));
  expect(JSON.parse(line ?? '')).toMatchObject({
    caller: 'raw',
    params: { sysid: 'IMSA' },
    status: 502,
    outcome: 'rejected',
  });
  expect(logged.join()).toContain('audit-1');
  expect(audit + logged.join()).not.toMatch(/ACCOUNT4711|LAST1|the-test-key/);
});
