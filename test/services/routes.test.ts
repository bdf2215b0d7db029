import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { serve } from '../../src/http/serve.js';
import { startSandbox } from '../../src/index.js';
import { parseTemplate } from '../../src/services/routes/template.js';
import { checkSettings } from '../../src/tools/check/settings.js';
import { redisServer } from '../instances/redis-servers.js';
import { openSite } from '../instances/site.js';
import { scratchDirectory } from '../support/files.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const scratch = scratchDirectory();
function write(name: string, text: string) {
  writeFileSync(path.join(scratch.path, name), text);
  return path.join(scratch.path, name);
}

const KEY = 'the-test-key-of-ann';
const ISSUER = { issuer: 'https://issuer.test', audience: 'lu61' };
const phonebook = {
  system: 'IMSA',
  transaction: 'IVTNO',
  request: path.resolve('assets/samples/copybooks/phonebook-in.cpy'),
  reply: path.resolve('assets/samples/copybooks/phonebook-out.cpy'),
};
const person = {
  ...phonebook,
  route: 'GET /people/{lastName}',
  camelCase: true,
  fix: { 'IN-COMMAND': 'DISPLAY' },
  fields: { 'IN-LAST-NAME': { name: 'lastName', required: true } },
  errors: {
    field: 'OUT-MESSAGE',
    when: { 'SPECIFIED PERSON WAS NOT FOUND': { status: 404, title: 'No such person' } },
  },
};
const payment = write(
  'payment.cpy',
  `01 PAY. 05 ACCT PIC 9(4). 05 URGENT PIC X. 05 DESK PIC XX. 05 AMOUNT PIC 999. 05 TAG PIC X OCCURS 2.
   05 USER-ID PIC X(8). 05 BRANCH PIC XX. 05 TRACE-ID PIC X(20).`,
);
const pay = {
  system: 'CICB',
  transaction: 'ECHO',
  route: 'PATCH /v1/accounts/{acct}',
  request: payment,
  reply: payment,
  camelCase: true,
  fields: {
    ACCT: { as: 'string' },
    URGENT: { in: 'query', as: 'boolean' },
    TAG: { in: 'query' },
    DESK: { in: 'header', name: 'X-Desk' },
    AMOUNT: { required: true, minimum: 1 },
    'USER-ID': { from: 'caller' },
    BRANCH: { from: 'header.X-Branch', default: 'HQ' },
    'TRACE-ID': { from: 'requestId' },
  },
};
const who = write('who.cpy', '01 WHO. 05 USER-ID PIC X(4). 05 NOTE PIC X(4).');
const byClaim = { 'USER-ID': { from: 'claim.racf.user' } };

let gateway: TestGateway;
let security: object;
let token: (claims: object) => Promise<string>;

async function call(method: string, url: string, body?: object, headers = {}, base = gateway.url) {
  const response = await fetch(base + url, {
    method,
    body: body && JSON.stringify(body),
    headers: { authorization: `Bearer ${KEY}`, ...headers },
  });
  const text = await response.text();
  return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
}

beforeAll(async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const jwks = write('jwks.json', JSON.stringify({ keys: [await exportJWK(publicKey)] }));
  token = async (claims) =>
    `Bearer ${await new SignJWT({
      sub: 'app',
      scope: 'service:*',
      iss: ISSUER.issuer,
      aud: ISSUER.audience,
      ...claims,
    })
      .setProtectedHeader({ alg: 'ES256' })
      .setExpirationTime('1h')
      .sign(privateKey)}`;
  const callers = {
    ann: { apiKey: KEY, scopes: ['*'] },
    bob: { apiKey: `${KEY}-not`, scopes: ['service:pay'] },
  };
  security = { callers, jwt: { jwks, ...ISSUER } };
  const echo = { system: 'CICB', transaction: 'ECHO', request: who, reply: who };
  const program = {
    system: 'CICW',
    program: 'REVERSE',
    fields: { 'USER-ID': { from: 'caller' } },
    errors: { field: 'USER-ID', when: { DEER: 409 } },
  };
  const services = {
    commarea: { ...program, route: 'GET /commarea/{NOTE}', commarea: who },
    channel: {
      ...program,
      route: 'GET /channel/{NOTE}',
      channel: 'C',
      containers: { WHO: { request: who, reply: who } },
    },
    started: { ...program, route: 'POST /started/{NOTE}', commarea: who, mode: 'start', rtransid: 'REVD' },
    person,
    me: { ...person, route: 'GET /people/me', fields: {}, fix: { ...person.fix, 'IN-LAST-NAME': 'LAST2' } },
    pay,
    who: { ...echo, route: 'POST /who', fields: byClaim },
    later: { ...person, route: 'POST /lookups/{lastName}', mode: 'start', rtransid: 'LOOK' },
    tally: {
      system: 'CICB',
      transaction: 'TALLY',
      route: 'PUT /tally/{NOTE}',
      request: who,
      fields: { 'USER-ID': { from: 'caller' } },
    },
  };
  gateway = await startTestGateway({ security, services }, { headers: { 'x-api-key': KEY } });
});
afterAll(async () => {
  await gateway.close();
  scratch.remove();
});

test('a route takes its field from the path, and a fixed part goes first', async () => {
  expect((await call('GET', '/people/LAST%31')).body.outFirstName).toBe('FIRST1');
  expect((await call('GET', '/people/me')).body.outFirstName).toBe('FIRST2');
  expect((await call('POST', '/v1/services/person', { lastName: 'LAST1' })).status).toBe(200);
});

test("the host's return code is a problem document", async () => {
  const { status, headers, body } = await call('GET', '/people/NO%2FONE');
  expect([status, headers.get('content-type')]).toEqual([404, 'application/problem+json']);
  expect(body).toMatchObject({
    title: 'No such person',
    detail: 'SPECIFIED PERSON WAS NOT FOUND',
    outcome: 'completed',
  });
});

test('fields come from the path, the query, headers, the body and the gateway', async () => {
  const headers = { 'x-desk': 'D1', 'x-request-id': 'r-1' };
  expect(
    (await call('PATCH', '/v1/accounts/42?urgent=true&tag=%C3%A9&tag=%2B', { amount: 5 }, headers)).body,
  ).toEqual({
    acct: '0042',
    urgent: true,
    'X-Desk': 'D1',
    amount: 5,
    tag: ['é', '+'],
    userId: 'ann',
    branch: 'HQ',
    traceId: 'r-1',
  });
});

test('every bad field is reported, wherever it came from', async () => {
  const url = '/v1/accounts/x?urgent=true&urgent=false&tags=1&userId=root';
  const { status, body } = await call(
    'PATCH',
    url,
    { 'X-Desk': 'D', userId: 'root' },
    { 'x-branch': 'LONG' },
  );
  expect([status, body.type, body.outcome]).toEqual([400, 'urn:lu61:problem:bad-input', 'not-sent']);
  const fields = body.errors.map(({ field }) => field).sort();
  expect(fields).toEqual(['X-Branch', 'X-Desk', 'acct', 'amount', 'tags', 'urgent', 'userId']);
});

test.each([
  ['GET', '/people/LAST1', { authorization: '' }, 401],
  ['GET', '/people/LAST1', { authorization: `Bearer ${KEY}-not` }, 403],
  ['GET', '/people/LAST1', { origin: 'https://other.test' }, 403],
  ['GET', '/people/%FF', {}, 400],
  ['GET', '/people/LAST1?inFirstName=%FF', {}, 400],
  ['GET', '/people/', {}, 404],
  ['DELETE', '/people/LAST1', {}, 405],
  ['HEAD', '/people/LAST1', {}, 200],
])('%s %s with %j is %i', async (method, url, headers, status) => {
  expect((await call(method, url, undefined, headers)).status).toBe(status);
});

test('a claim fills a field, and a caller without it is refused', async () => {
  const authorization = await token({ racf: { user: 'U001' } });
  expect((await call('POST', '/who', {}, { authorization })).body['USER-ID']).toBe('U001');
  expect((await call('POST', '/who', {})).body).toMatchObject({ status: 403, outcome: 'not-sent' });
});

test("a key does not give one user another's answer", async () => {
  const as = async (user: string) => ({
    authorization: await token({ racf: { user } }),
    'idempotency-key': 'shared',
  });
  expect((await call('POST', '/who', {}, await as('U001'))).status).toBe(200);
  expect((await call('POST', '/who', {}, await as('U002'))).status).toBe(409);
});

test("an asynchronous route says where its start is, and its reply has the host's error", async () => {
  const key = { 'idempotency-key': 'later' };
  const first = await call('POST', '/lookups/NOBODY', undefined, key);
  const again = await call('POST', '/lookups/NOBODY', undefined, key);
  const location = `/v1/starts/${first.body.id}`;
  expect(
    [first, again].map(({ status, headers }) => [
      status,
      headers.get('location'),
      headers.get('idempotent-replayed'),
    ]),
  ).toEqual([
    [202, location, null],
    [202, location, 'true'],
  ]);
  const { body } = await call('POST', '/v1/retrieve', { transid: 'LOOK', wait: 20_000 });
  expect(body.error).toMatchObject({ status: 404, title: 'No such person', outcome: 'completed' });
});

test('a program has a route, rules and errors too', async () => {
  const reversed = { 'USER-ID': 'DCBA', NOTE: ' nna' };
  const problem = { status: 409, outcome: 'completed' };
  expect((await call('GET', '/commarea/ABCD')).body).toEqual(reversed);
  expect((await call('GET', '/channel/ABCD')).body).toEqual({ WHO: reversed });
  expect((await call('GET', '/channel/TOOLONG')).body.errors).toMatchObject([{ field: 'NOTE' }]);
  for (const carrier of ['commarea', 'channel'])
    expect((await call('GET', `/${carrier}/REED`)).body).toMatchObject(problem);
  expect((await call('POST', '/started/REED')).status).toBe(202);
  const { body } = await call('POST', '/v1/retrieve', { transid: 'REVD', wait: 20_000 });
  expect(body.error).toMatchObject(problem);
});

describe('an idempotency key', () => {
  const runs = async (note: string) =>
    (await gateway.control('/tally')).body.messages.filter((text) => text.includes(note)).length;

  test('is the same with quotes, and its replay is marked', async () => {
    const marks: unknown[] = [];
    for (const key of ['"k1"', 'k1', '"k1"'])
      marks.push(
        (await call('PUT', '/tally/ONCE', undefined, { 'idempotency-key': key })).headers.get(
          'idempotent-replayed',
        ),
      );
    expect([marks, await runs('ONCE')]).toEqual([[null, 'true', 'true'], 1]);
    expect((await call('PUT', '/tally/ELSE', undefined, { 'idempotency-key': 'k1' })).status).toBe(409);
  });

  test('that was stored with its quotes is still found', async () => {
    const caller = { id: 'ann', require: () => undefined };
    const literal = { name: 'tally', json: '{"NOTE":"PAST"}', caller, idempotencyKey: '"k2"' };
    // TALLY sends no reply.
    await expect(gateway.gateway.services.call(literal)).rejects.toMatchObject({ outcome: 'completed' });
    const { headers } = await call('PUT', '/tally/PAST', undefined, { 'idempotency-key': '"k2"' });
    expect([headers.get('idempotent-replayed'), await runs('PAST')]).toEqual(['true', 1]);
  });
});

test("no service can take a path of the gateway's own", async () => {
  const paths = Object.keys((await gateway.get('/openapi.json')).body.paths);
  const routed = gateway.gateway.services.all.map(({ route }) => route?.template.path);
  for (const own of paths.filter((each) => !routed.includes(each)))
    expect(() => parseTemplate(`GET ${own}`), `${own} is missing from OWN_PATHS`).toThrow(
      "the gateway's own",
    );
});

test.each([
  [
    ['GET /a/{lastName}', 'GET /a/{inFirstName}'],
    'services.s1.route: it clashes with GET /a/{lastName} of the service s0',
  ],
  [['GET /a/{lastName}/c', 'GET /a/b/{lastName}'], 'one request could be for either'],
  [['GET /a/{lastName}', 'PUT /a/{inFirstName}'], 'the same names for its parameters'],
  [['GET /{lastName}'], "the gateway's own"],
  [['GET /a/{lastname}'], 'did you mean lastName?'],
  [['GET /a/{inCommand}'], 'no field inCommand that callers can set'],
  [['GET /a/:lastName'], 'write a parameter as {lastName}'],
  [['/a'], 'expected a method and a path'],
])('the routes %j are refused at load', async (routes, message) => {
  const services = Object.fromEntries(routes.map((route, index) => [`s${index}`, { ...person, route }]));
  const config = { systems: { IMSA: { address: '127.0.0.1:1' } }, services };
  await expect(loadConfig(config).then(checkSettings)).rejects.toThrow(message);
});

test('routes reload, and a clash changes nothing', async () => {
  const systems = { IMSC: { protocol: 'imsconnect', address: gateway.simulator.imsconnect, sessions: 1 } };
  const configure = (...routes: string[]) => {
    const services = Object.fromEntries(
      routes.map((route, index) => [`s${index}`, { ...person, system: 'IMSC', route }]),
    );
    return write('reloaded.yaml', JSON.stringify({ systems, services }));
  };
  const { url, close } = await serve(configure('GET /old/{lastName}'), { port: 0, logger: silentLogger });
  onTestFinished(() => close());
  const status = async (method: string, at: string) => (await call(method, at, undefined, {}, url)).status;
  configure('GET /new/{lastName}', 'GET /new/{lastName}');
  expect([await status('POST', '/v1/reload'), await status('GET', '/old/LAST1')]).toEqual([400, 200]);
  configure('GET /new/{lastName}');
  await status('POST', '/v1/reload');
  expect([await status('GET', '/old/LAST1'), await status('GET', '/new/LAST1')]).toEqual([404, 200]);
});

test('an instance that forwards a route passes on its query, headers and claims', async () => {
  const fields = { ...pay.fields, 'USER-ID': byClaim['USER-ID'] };
  const shared = { redis: (await redisServer()).url, systems: { CICB: { idnum: '00101' } }, security };
  const site = await openSite({ ...shared, services: { pay: { ...pay, fields } } }, { 'x-api-key': KEY });
  await site.instance('a');
  const { url, pus } = await site.instance('b');
  expect((await pus('CICB')) ?? []).toEqual([]);
  const headers = { authorization: await token({ racf: { user: 'U7' } }), 'x-desk': 'D1', 'x-branch': 'B2' };
  const expected = { acct: '0042', urgent: true, 'X-Desk': 'D1', userId: 'U7', branch: 'B2' };
  expect(
    (await call('PATCH', '/v1/accounts/42?urgent=true', { amount: 5 }, headers, url)).body,
  ).toMatchObject(expected);
  expect((await call('POST', '/v1/services/pay', { amount: 5 }, headers, url)).body.branch).toBe('B2');
});

test("the library throws the host's error, and takes headers", async () => {
  const sandbox = await startSandbox({
    logger: silentLogger,
    http: false,
    config: { services: { person, pay } },
  });
  onTestFinished(() => sandbox.close());
  await expect(sandbox.call('person', { lastName: 'NOBODY' })).rejects.toMatchObject({
    outcome: 'completed',
    extra: { status: 404 },
  });
  const { body } = await sandbox.call('pay', { amount: 1 }, { headers: { 'x-branch': 'B9' } });
  expect(body).toMatchObject({ branch: 'B9', userId: 'local' });
});
