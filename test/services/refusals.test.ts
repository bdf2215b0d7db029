import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

let gateway: TestGateway;
beforeAll(async () => {
  gateway = await startTestGateway({
    limits: { conversations: 2 },
    systems: { CICB: { sessions: 1, queuelimit: 0 } },
    services: { either: { system: ['IMSA', 'IMSC'], transaction: 'ECHO' } },
  });
});
afterAll(() => gateway.close());

test.each([
  ['/v1/conversations', { sysid: 'IMSA' }, 'free'],
  ['/v1/uows', {}, 'rollback'],
])('%s is refused at its limit, until one ends', async (url, body, end) => {
  const ids = [(await gateway.post(url, body)).body.id, (await gateway.post(url, body)).body.id];
  expect((await gateway.post(url, body)).body).toMatchObject({
    status: 503,
    outcome: 'not-sent',
    detail: expect.stringContaining('the limit of 2'),
  });
  await gateway.post(`${url}/${ids.pop()}/${end}`);
  const again = await gateway.post(url, body);
  expect(again.status).toBe(201);
  for (const id of [...ids, again.body.id]) await gateway.post(`${url}/${id}/${end}`);
});

test('a caller beyond queuelimit does not wait', async () => {
  const { id } = (await gateway.post('/v1/conversations', { sysid: 'CICB' })).body;
  expect((await gateway.post('/v1/systems/CICB/converse', { records: ['ECHO'] })).body).toMatchObject({
    status: 503,
    outcome: 'not-sent',
    detail: expect.stringContaining('queuelimit 0'),
  });
  await gateway.post(`/v1/conversations/${id}/free`);
});

test('a service does not fail over once its message has left', async () => {
  await gateway.fault('drop-after-commit');
  expect((await gateway.post('/v1/services/either', { records: ['ONCE'] })).body.outcome).toBe('unknown');
});
