import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { prepareServer } from '../../src/http/server.js';
import { openSandbox, type Sandbox } from '../../src/tools/sandbox.js';
import { certificateAuthority } from '../support/certificates.js';
import { scratchDirectory } from '../support/files.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { answerChecker } from '../support/openapi.js';
import { heldTransaction } from '../support/held-transaction.js';

const held = heldTransaction();
const PHONEBOOK = '/v1/services/phonebook';
const LOOKUP = JSON.stringify({ 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' });

let check: ReturnType<typeof answerChecker>;

/** fetch will not send Host, a chunked body or a client certificate. */
async function post(url: string, options: https.RequestOptions, chunks = [LOOKUP]) {
  const request = (url.startsWith('https') ? https : http).request(url, {
    method: 'POST',
    agent: false,
    ...options,
  });
  for (const chunk of chunks) request.write(chunk);
  const [response] = await once(request.end(), 'response');
  const answer = { status: response.statusCode, body: await json(response) };
  check('post', new URL(url).pathname, answer.status, response.headers['content-type'], answer.body);
  return answer;
}

describe('without authentication', () => {
  let gateway: TestGateway;
  beforeAll(async () => {
    gateway = await startTestGateway(
      { http: { maxBodyBytes: 10_000, maxRequests: 4 } },
      { transactions: [held.transaction] },
    );
    check = answerChecker((await gateway.get('/openapi.json')).body);
  });
  afterAll(() => gateway.close());

  test.each([
    ['not JSON', '{"IN-COMMAND": DISPLAY}', 400],
    ['not an object', '[]', 400],
    ['not UTF-8', Buffer.from('{"IN-LAST-NAME":"M\xfcller"}', 'latin1'), 400],
    ['nested too deeply', '['.repeat(2000) + ']'.repeat(2000), 400],
    ['too large', JSON.stringify({ 'IN-COMMAND': ' '.repeat(10_000) }), 413],
  ])('a body that is %s is refused', async (_, body, status) => {
    expect((await gateway.post(PHONEBOOK, body)).body).toMatchObject({ status, outcome: 'not-sent' });
  });

  test('the limit on nesting holds on every route', async () => {
    const { body } = await gateway.post('/v1/starts', `{"records":${'['.repeat(200)}${']'.repeat(200)}}`);
    expect(body).toMatchObject({ status: 400, detail: expect.stringContaining('limit of 128') });
  });

  test.each([
    [
      PHONEBOOK,
      '{"IN-COMMAND": "DISPLAY", "IN-LAST-NAME": "a:", "IN-\\u0043OMMAND": "DELETE"}',
      'IN-COMMAND',
    ],
    [
      '/v1/systems/IMSA/converse',
      '{"attach": {"resource": "A", "resource": "B"}, "records": []}',
      'resource',
    ],
  ])('%s refuses a key that is given twice', async (route, body, field) => {
    expect((await gateway.post(route, body)).body).toMatchObject({ status: 400, outcome: 'not-sent', field });
  });

  test('a byte order mark is no fault', async () => {
    expect((await gateway.post(PHONEBOOK, Buffer.from(`\uFEFF${LOOKUP}`))).status).toBe(200);
  });

  test('a chunked body is joined, and is held to the same limit', async () => {
    expect((await post(gateway.url + PHONEBOOK, {}, [...LOOKUP])).status).toBe(200);
    expect((await post(gateway.url + PHONEBOOK, {}, [' '.repeat(9999), LOOKUP])).status).toBe(413);
  });

  test('a wrong method or path gets a problem document that helps', async () => {
    expect((await gateway.get(PHONEBOOK)).body).toMatchObject({
      status: 405,
      detail: expect.stringContaining('not GET'),
    });
    const put = await fetch(`${gateway.url}/v1/starts`, { method: 'PUT' });
    expect(put.headers.get('allow')?.split(', ').sort()).toEqual(['DELETE', 'GET', 'POST']);
    expect((await gateway.post('/v1/strats')).body).toMatchObject({
      status: 404,
      detail: expect.stringContaining('starts'),
    });
    expect((await gateway.post('/v1/services/%E0%A4%A')).status).toBe(400);
  });

  test('a web page from elsewhere cannot drive it', async () => {
    const statusWith = async (headers: Record<string, string>) =>
      (await post(gateway.url + PHONEBOOK, { headers })).status;
    expect(await statusWith({ origin: gateway.url })).toBe(200);
    expect(await statusWith({ origin: 'https://other.test' })).toBe(403);
    expect(await statusWith({ origin: 'null' })).toBe(403);
    expect(await statusWith({ origin: 'http://rebound.test', host: 'rebound.test' })).toBe(403);
  });

  test("nor the simulator's control port", async () => {
    const init = {
      method: 'POST',
      body: '{"action":"drop-links"}',
      headers: { origin: 'https://other.test' },
    };
    expect((await fetch(`${gateway.simulator.url}/faults`, init)).status).toBe(403);
  });

  test('requests over the limit are shed, and it recovers', async () => {
    const statuses = (count: number) => {
      const call = () => gateway.post('/v1/systems/IMSA/converse', { records: ['HELD X'] });
      return Promise.all(Array.from({ length: count }, async () => (await call()).status));
    };
    const admitted = statuses(4);
    await held.running(4);
    expect(await statuses(4)).toEqual([503, 503, 503, 503]);
    await held.release();
    expect(await admitted).toEqual([200, 200, 200, 200]);
    expect((await gateway.post(PHONEBOOK, LOOKUP)).status).toBe(200);
  });

  test("OpenAPI has each service with its copybook's fields", async () => {
    const { paths, components } = (await gateway.get('/openapi.json')).body;
    expect(paths[PHONEBOOK].post.requestBody.content['application/json'].schema.$ref).toMatch(
      /PhonebookRequest$/,
    );
    expect(components.schemas.PhonebookRequest.properties['IN-LAST-NAME']).toMatchObject({ maxLength: 10 });
  });

  test('/readyz follows the links', async () => {
    expect((await gateway.get('/readyz')).body).toMatchObject({
      ready: true,
      redis: 'up',
      systems: { IMSA: 'up' },
    });
    await gateway.simulator.close();
    await expect
      .poll(async () => (await gateway.get('/readyz')).body.systems.IMSA, { timeout: 20_000 })
      .toBe('down');
    expect([(await gateway.get('/readyz')).status, (await gateway.get('/healthz')).status]).toEqual([
      503, 200,
    ]);
  });
});

test('it will not listen beyond loopback without authentication, unless told to', async () => {
  const prepare = async (config: object) => prepareServer(await loadConfig(config));
  await expect(prepare({ http: { host: '0.0.0.0' } })).rejects.toThrow(
    /http.host: .*allowUnauthenticatedNetworkAccess/,
  );
  await expect(
    prepare({ http: { host: '0.0.0.0', allowUnauthenticatedNetworkAccess: true } }),
  ).resolves.toBeDefined();
  const security = { callers: { app: { apiKey: 'sixteen-characters', scopes: [] } } };
  await expect(prepare({ http: { host: '0.0.0.0' }, security })).resolves.toBeDefined();
});

describe('over mutual TLS', () => {
  const scratch = scratchDirectory();
  const authority = certificateAuthority();
  const { ca } = authority;
  let sandbox: Sandbox;

  beforeAll(async () => {
    const files: any = {};
    for (const [name, pem] of Object.entries({ ...authority.issue('gateway'), clientCa: ca })) {
      writeFileSync((files[name] = path.join(scratch.path, name)), pem);
    }
    const callers = {
      teller: { certificate: 'teller', scopes: ['service:phonebook'] },
      both: { certificate: 'batch', apiKey: 'sixteen-characters', scopes: ['*'] },
    };
    sandbox = await openSandbox({
      port: 0,
      logger: silentLogger,
      config: { http: { tls: files }, security: { callers } },
    });
    const request = https.get(`${sandbox.url}/openapi.json`, { ca, ...authority.issue('teller') });
    check = answerChecker(await json((await once(request, 'response'))[0]));
  });
  afterAll(async () => {
    await sandbox.close();
    scratch.remove();
  });
  const statusAs = async (client: object, headers = {}) =>
    (await post(sandbox.url + PHONEBOOK, { ca, headers, ...client })).status;

  test('the certificate names the caller', async () => {
    expect([await statusAs(authority.issue('teller')), await statusAs(authority.issue('visitor'))]).toEqual([
      200, 401,
    ]);
  });

  test('a caller with a key and a certificate needs both', async () => {
    const key = { 'x-api-key': 'sixteen-characters' };
    expect(await statusAs(authority.issue('batch'), key)).toBe(200);
    expect([
      await statusAs(authority.issue('batch')),
      await statusAs(authority.issue('teller'), key),
    ]).toEqual([401, 401]);
  });

  test('no certificate, or one from another authority, does not connect', async () => {
    await expect(statusAs({})).rejects.toMatchObject({ code: 'ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED' });
    // Node checks a certificate after the handshake, and hangs up with no alert.
    await expect(statusAs(certificateAuthority('Other').issue('teller'))).rejects.toMatchObject({
      code: 'ECONNRESET',
    });
  });
});
