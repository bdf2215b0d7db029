import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { answerChecker } from '../support/openapi.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

let gateway: TestGateway;
let document: any;

beforeAll(async () => {
  gateway = await startTestGateway();
  document = (await gateway.get('/openapi.json')).body;
});
afterAll(() => gateway.close());

test('a query parameter is required if the route refuses a request without it', async () => {
  const required = (path: string, method: string) =>
    document.paths[path][method].parameters.filter(({ required }) => required).map(({ name }) => name);
  expect([required('/v1/starts', 'delete'), required('/v1/indoubt', 'get')]).toEqual([
    ['sysid', 'reqid'],
    [],
  ]);
  expect((await gateway.delete('/v1/starts?sysid=CICB')).body).toMatchObject({ status: 400, field: 'reqid' });
  expect((await gateway.get('/v1/indoubt')).status).toBe(200);
});

test('a client of the route for any service can send a record and both headers', () => {
  const { parameters, requestBody } = document.paths['/v1/services/{name}'].post;
  expect(parameters.map(({ name }) => name)).toEqual(['name', 'Idempotency-Key', 'Lu61-Conversation']);
  expect(requestBody.content['application/json'].schema.type).toBe('object');
});

test.each([
  [200, 'application/json', { alive: 'yes' }],
  [201, 'application/json', { alive: true }],
  [200, 'text/plain', 'alive'],
  [500, 'application/problem+json', { title: 'No outcome' }],
])("the tests' own check refuses %i %s %j from /healthz", (status, type, body) => {
  expect(() => answerChecker(document)('get', '/healthz', status, type, body)).toThrow('get /healthz');
});

test('the services come first, and pages are left out', () => {
  const paths = Object.keys(document.paths);
  expect(paths[0]).toBe('/v1/services/phonebook');
  expect(paths.filter((path) => /^\/(docs|console)/.test(path))).toEqual([]);
});

test("the example of each of the demo's services does real work", async () => {
  const { example } = document.paths['/v1/services/phonebook'].post.requestBody.content['application/json'];
  expect((await gateway.post('/v1/services/phonebook', example)).body['OUT-FIRST-NAME']).toBe('FIRST1');
});

test('a caller is shown what it may call', async () => {
  const scopes = { teller: ['service:account'], batch: ['service:phonebook-async'], raw: ['system:IMSA'] };
  const callers = Object.entries(scopes).map(([name, its]) => [
    name,
    { apiKey: name.repeat(8), scopes: its },
  ]);
  const guarded = await startTestGateway({ security: { callers: Object.fromEntries(callers) } });
  onTestFinished(() => guarded.close());
  const shown = async (name: string) =>
    (await guarded.get('/openapi.json', { 'x-api-key': name.repeat(8) })).body;
  const teller = await shown('teller');
  expect(
    Object.keys(teller.paths).filter((path) => /^\/v1\/(?!services\/\{|calls|starts$|.*history)/.test(path)),
  ).toEqual(['/v1/services/account']);
  expect(JSON.stringify(teller)).not.toMatch(/phonebook/i);
  expect((await shown('batch')).paths).toHaveProperty(['/v1/starts/{id}']);
  const raw = Object.keys((await shown('raw')).paths);
  expect(raw).toContain('/v1/systems/{sysid}/converse');
  expect(raw.filter((path) => /services|reload/.test(path))).toEqual([]);
});
