import { afterAll, beforeAll, expect, test } from 'vitest';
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
