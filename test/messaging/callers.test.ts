// What one caller makes is not another's to see or change.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const keyOf = (name: string) => `${name}-0123456789abcdef`;
const as = (name: string, more = {}) => ({ 'x-api-key': keyOf(name), ...more });
const later = { sysid: 'CICB', transid: 'TALLY', interval: 3_600_000, reqid: 'R1', records: ['X'] };
let gateway: TestGateway;

beforeAll(async () => {
  const scopes = ['system:IMSA', 'system:CICB', 'replies:RPLY'];
  const callers = {
    ann: { apiKey: keyOf('ann'), scopes },
    bob: { apiKey: keyOf('bob'), scopes },
    ops: { apiKey: keyOf('ops'), scopes: ['operator'] },
  };
  gateway = await startTestGateway({ security: { callers } });
});
afterAll(() => gateway.close());

test("a start, its REQID and its idempotency key are its caller's own", async () => {
  const start = async (name: string) =>
    (await gateway.post('/v1/starts', later, as(name, { 'idempotency-key': 'k' }))).body.id;
  const [anns, bobs] = [await start('ann'), await start('bob')];
  expect(bobs).not.toBe(anns);
  expect((await gateway.get(`/v1/starts/${anns}`, as('bob'))).status).toBe(404);
  expect((await gateway.delete(`/v1/starts/${anns}`, as('bob'))).status).toBe(404);
  const cancelled = await gateway.delete('/v1/starts?sysid=CICB&reqid=R1', as('bob'));
  expect(cancelled.body.starts).toEqual([{ id: bobs, status: 'cancelled' }]);
  expect((await gateway.get(`/v1/starts/${anns}`, as('ops'))).body.status).toBe('queued');
});

test('only the caller that retrieved a reply can acknowledge it', async () => {
  await gateway.post(
    '/v1/starts',
    { sysid: 'IMSA', termid: 'AECHO', rtransid: 'RPLY', records: ['X'] },
    as('ann'),
  );
  const { receipt } = (await gateway.post('/v1/retrieve', { transid: 'RPLY', wait: 30_000 }, as('ann'))).body;
  const acknowledge = async (name: string) =>
    (await gateway.post(`/v1/retrieve/${receipt}/ack`, undefined, as(name))).status;
  expect([await acknowledge('bob'), await acknowledge('ann')]).toEqual([404, 204]);
});

test.each([
  ['/v1/starts', { sysid: 'IMSC', termid: 'TALLY', records: ['X'] }],
  ['/v1/starts', { sysid: 'IMSA', records: ['/DIS A'] }],
  ['/v1/retrieve', { transid: 'OTHER' }],
  ['/v1/retrieve', { unrouted: true }],
])('%s with %j needs another scope', async (path, body) => {
  expect((await gateway.post(path, body, as('ann'))).status).toBe(403);
});
