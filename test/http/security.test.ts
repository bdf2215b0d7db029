import { mkdirSync, readFileSync, renameSync, rmdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bind } from '../../src/core/bind.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { Guard } from '../../src/security/guard.js';
import { scratchDirectory } from '../support/files.js';
import { wholeDocument } from '../support/openapi.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const scratch = scratchDirectory();
const auditLog = path.join(scratch.path, 'audit.jsonl');
const jwks = path.join(scratch.path, 'jwks.json');
const keyOf = (caller: string) => `the-test-key-of-${caller}`;
const as = (caller: string) => ({ authorization: `Bearer ${keyOf(caller)}` });
const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const SCOPES = {
  admin: ['*'],
  nobody: [],
  other: ['service:other', 'system:OTHER', 'replies:OTHER', 'commands'],
  plain: ['system:*', 'conversations'],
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
    { logger: { debug: log, info: log, warn: log, error: log } },
  );
});
afterAll(async () => {
  await gateway.close();
  scratch.remove();
});

describe('every route in the OpenAPI document', () => {
  const OPEN = ['get /healthz', 'get /readyz'];
  /** With any scope at all, these give a caller what is its own or what holds no business data. */
  const ANY_SCOPE =
    /^post \/v1\/(uows|uows\/\{id\}\/(syncpoint|rollback)|retrieve\/\{receipt\}\/ack)$|\/v1\/(uows|starts)\/\{id\}$|^get \/v1\/(starts|calls)(\/\{id\}\/history)?$|^get \/(docs|openapi\.json)/;
  /** The scope that these need depends on what they ask for. */
  const BODIES: Record<string, object> = {
    'post /v1/systems/{sysid}/converse': { records: ['ECHO X'] },
    'post /v1/starts': { sysid: 'IMSA', termid: 'AECHO', records: ['X'] },
    'post /v1/retrieve': { transid: 'RPLY' },
  };
  const QUERIES: Record<string, string> = { 'delete /v1/starts': '?sysid=CICB&reqid=R' };

  /** Those that do not answer with this status. */
  async function exceptions(headers: object, status: number, exempt = /^$/) {
    const { paths } = wholeDocument(gateway.gateway);
    const routes = Object.entries<object>(paths).flatMap(([template, methods]) =>
      Object.keys(methods).map((method) => ({ method, template, name: `${method} ${template}` })),
    );
    expect(routes.length).toBeGreaterThan(40);
    const found: Record<string, number> = {};
    for (const { method, template, name } of routes) {
      if (OPEN.includes(name) || exempt.test(name)) continue;
      const url = template
        .replace('services/{name}', 'services/phonebook')
        .replace('{sysid}', 'IMSA')
        .replace(/\{\w+\}/g, 'X');
      const answer = await gateway.request(method, url + (QUERIES[name] ?? ''), BODIES[name], headers);
      if (answer.status !== status) found[name] = answer.status;
    }
    return found;
  }

  test.each([
    ['missing', {}, 401],
    ['wrong', as('stranger'), 401],
    ['scopeless', as('nobody'), 403],
  ])('refuses a %s credential', async (_, headers, status) => {
    expect(await exceptions(headers, status)).toEqual({});
  });

  test('refuses a caller whose scopes are for other things', async () => {
    expect(await exceptions(as('other'), 403, ANY_SCOPE)).toEqual({});
  });

  test('refuses a web page from another origin, whatever its credential', async () => {
    expect(await exceptions({ ...as('admin'), origin: 'https://other.test' }, 403)).toEqual({});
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
    expect([
      await status({}),
      await status(as('stranger')),
      await status(as('other')),
      await status(as('teller')),
    ]).toEqual([401, 401, 403, 200]);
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

describe.each(['IMSA', 'IMSC'])('on %s, the scope commands is needed', (sysid) => {
  async function refusals(requests: [string, object][]) {
    const { id } = (await gateway.post('/v1/conversations', { sysid }, as('plain'))).body;
    const details: string[] = [];
    for (const [url, body] of requests)
      details.push((await gateway.post(url.replace('{id}', id), body, as('plain'))).body.detail);
    await gateway.delete(`/v1/conversations/${id}`, as('plain'));
    expect(details).toEqual(requests.map(() => 'plain lacks the scope commands'));
  }

  test.each([
    [['/DIS TRAN ECHO']],
    [['  /DIS TRAN ECHO']],
    [['\n\0/DIS TRAN ECHO']],
    [['', '/DIS TRAN ECHO']],
  ])('for %j, by every way in', (records) =>
    refusals([
      [`/v1/systems/${sysid}/converse`, { records }],
      ['/v1/starts', { sysid, records }],
      ['/v1/conversations/{id}/converse', { records }],
      ['/v1/conversations/{id}/send', { records }],
    ]),
  );

  test("for a command in a name, and for data behind the caller's own headers", () => {
    // An ATTACH for ISCEDT, and then /DIS A.
    const bytes = Buffer.from('0f05020200020001' + '06c9e2c3c5c4e3' + '61c4c9e240c1', 'hex');
    const hidden = { fmh: true, encoding: 'base64', records: [bytes.toString('base64')] };
    return refusals([
      [`/v1/systems/${sysid}/converse`, { attach: { resource: '/DIS' }, records: ['A'] }],
      [`/v1/systems/${sysid}/converse`, { attach: { process: '/DIS' }, records: ['A'] }],
      ['/v1/conversations/{id}/build-attach', { attachid: 'A', resource: '/DIS' }],
      ['/v1/conversations/{id}/connect-process', { procname: '/DIS' }],
      ['/v1/conversations/{id}/send', hidden],
      ['/v1/starts', { sysid, ...hidden }],
    ]);
  });
});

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
  const misuses = [
    () => gateway.delete(`/v1/conversations/${conversation}`, as('twin')),
    () => gateway.delete(`/v1/starts/${start}`, as('twin')),
    () => gateway.delete(`/v1/services/phonebook-conversation/conversations/${step}`, as('twin')),
    () => gateway.post(`/v1/uows/${unit}/syncpoint`, {}, as('twin')),
    () => gateway.post('/v1/conversations', { sysid: 'IMSA', uow: unit }, as('twin')),
    () =>
      gateway.post('/v1/starts', { sysid: 'IMSA', termid: 'TALLY', records: ['X'], uow: unit }, as('twin')),
  ];
  for (const attempt of [...attempts(as('twin')), ...misuses])
    expect((await attempt()).status, String(attempt)).toBe(404);
  for (const attempt of attempts(as('raw'))) expect([200, 204]).toContain((await attempt()).status);
});

test("an Idempotency-Key does not fetch another caller's answer", async () => {
  const echo = async (caller: string) =>
    (
      await gateway.post(
        '/v1/systems/IMSA/converse',
        { records: [`ECHO ${caller}`] },
        { ...as(caller), 'idempotency-key': 'same' },
      )
    ).body.records;
  expect([await echo('raw'), await echo('twin')]).toEqual([['raw'], ['twin']]);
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
    [{ scope: 'openid' }, 403],
    [{ iss: 'https://other.test' }, 401],
    [{ aud: 'other' }, 401],
    [{ exp: 1 }, 401],
    [{ nbf: claims.exp }, 401],
    [{ exp: undefined }, 401],
    [{ sub: undefined }, 401],
  ])('with %o answers %i', async (changes, status) => {
    expect(await statusWith(await sign(changes))).toBe(status);
  });

  test('may come from a clock that is a little ahead, but lives no longer for that', async () => {
    expect(await statusWith(await sign({ nbf: Date.now() / 1000 + 2 }))).toBe(200);
    expect(await statusWith(await sign({ exp: Date.now() / 1000 - 2 }))).toBe(401);
  });

  test('is checked against a key set at a URL, whose absence is not blamed on the caller', async () => {
    let published = false;
    const server = createServer((_, response) =>
      response.writeHead(published ? 200 : 500).end(readFileSync(jwks)),
    );
    onTestFinished(() => void server.close().closeAllConnections());
    const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
    const jwt = { jwks: `http://127.0.0.1:${port}/keys`, issuer: claims.iss, audience: claims.aud };
    const guard = await Guard.create(await loadConfig({ security: { jwt } }), Date);
    const token = await sign({});
    await expect(guard.identify({ token })).rejects.toMatchObject({ kind: 'unavailable' });
    published = true;
    expect((await guard.identify({ token })).id).toBe('jwt:app');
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

test('the audit log can be rotated, and a line that it cannot take goes to the main log', async () => {
  const call = (id: string) =>
    gateway.post('/v1/services/phonebook', LOOKUP, { ...as('teller'), 'x-request-id': id });
  renameSync(auditLog, `${auditLog}.1`);
  mkdirSync(auditLog);
  expect((await call('audit-2')).status).toBe(200);
  expect(logged.join()).toMatch(/"audit":\{"requestId":"audit-2".*the audit log cannot be written/);
  rmdirSync(auditLog);
  await call('audit-3');
  expect(JSON.parse(readFileSync(auditLog, 'utf8'))).toMatchObject({
    requestId: 'audit-3',
    caller: 'teller',
  });
});
