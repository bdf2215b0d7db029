import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { closedAddress, startTestGateway, type TestGateway } from '../support/gateway.js';

const lookUp = (name: string) => ({ 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': name });
const copybooks = {
  request: 'assets/samples/copybooks/phonebook-in.cpy',
  reply: 'assets/samples/copybooks/phonebook-out.cpy',
};
let gateway: TestGateway;

beforeAll(async () => {
  gateway = await startTestGateway({
    systems: { DOWN: { address: await closedAddress() } },
    services: {
      missing: { system: 'IMSA', transaction: 'NOSUCH', ...copybooks },
      abend: { system: 'IMSA', transaction: 'ABEND', ...copybooks },
      silent: { system: 'IMSA', transaction: 'NOREPLY', ...copybooks },
      garbled: { system: 'IMSA', transaction: 'ECHO', reply: copybooks.reply },
      down: { system: 'DOWN', transaction: 'IVTNO', ...copybooks },
      failover: { system: ['DOWN', 'IMSA'], transaction: 'IVTNO', ...copybooks },
      rawstep: { system: 'IMSA', transaction: 'IVTCV', mode: 'conversation' },
      cics: { system: 'CICB', transaction: 'ECHO' },
    },
  });
});
afterAll(() => gateway.close());

test('the phone book entry comes back as JSON', async () => {
  const { status, body } = await gateway.post('/v1/services/phonebook', lookUp('LAST1'));
  expect(status).toBe(200);
  expect(body).toMatchObject({
    'OUT-MESSAGE': 'ENTRY WAS DISPLAYED',
    'OUT-COMMAND': 'DISPLAY',
    'OUT-LAST-NAME': 'LAST1',
    'OUT-FIRST-NAME': 'FIRST1',
    'OUT-EXTENSION': '8-111-1111',
    'OUT-ZIP-CODE': 'D01/R01',
  });
});

test('the router and the fast path give the same answer', async () => {
  const fast = await gateway.post('/v1/services/phonebook', lookUp('LAST2'));
  const routed = await gateway.post('/v1/services/phonebook?through=router', lookUp('LAST2'));
  expect(routed.body).toEqual(fast.body);
});

test('a service runs a CICS transaction', async () => {
  expect((await gateway.post('/v1/services/cics', { records: ['PING'] })).body).toEqual({
    records: ['PING'],
  });
});

test.each([
  ['a field that is too long', lookUp('ELEVENCHARS'), 'IN-LAST-NAME'],
  ['a character outside the code page', lookUp('€'), 'IN-LAST-NAME'],
  ['an unknown key', { 'IN-SURNAME': 'LAST1' }, 'IN-SURNAME'],
  ['another transaction code', { ...lookUp('LAST1'), 'IN-TRANCODE': 'ABEND' }, 'IN-TRANCODE'],
])('%s is refused before anything is sent', async (_, request, field) => {
  // The link is down, so a request that got as far as a session would answer 503.
  const { status, body } = await gateway.post('/v1/services/down', request);
  expect({ status, outcome: body.outcome }).toEqual({ status: 400, outcome: 'not-sent' });
  expect(body.field).toContain(field);
});

test.each([
  ['missing', 502, 'rejected', 'DFS064'],
  ['abend', 502, 'rejected', 'DFS555I'],
  ['silent', 502, 'completed', 'DFS2082'],
  ['down', 503, 'not-sent', 'DOWN'],
  ['phonebok', 404, 'not-sent', 'did you mean phonebook?'],
])('%s answers %i with outcome %s', async (service, status, outcome, words) => {
  const answer = await gateway.post(`/v1/services/${service}`, lookUp('LAST1'));
  expect(answer.body).toMatchObject({ status, outcome, detail: expect.stringContaining(words) });
  expect((await gateway.post('/v1/services/phonebook', lookUp('LAST1'))).status).toBe(200);
});

test('a reply that does not fit its copybook is handed over as bytes', async () => {
  const { body } = await gateway.post('/v1/services/garbled', { records: ['A', 'B'] });
  expect(body).toMatchObject({ status: 502, outcome: 'completed', base64: ['wQ==', 'wg=='] });
});

test('a call goes to the next system when the first is down', async () => {
  expect((await gateway.post('/v1/services/failover', lookUp('LAST3'))).body['OUT-FIRST-NAME']).toBe(
    'FIRST3',
  );
});

describe('a conversational service', () => {
  const path = '/v1/services/phonebook-conversation';
  const begin = async () => {
    const { headers } = await gateway.post(path, lookUp('LAST1'));
    return { 'lu61-conversation': headers.get('lu61-conversation') };
  };
  const busySessions = () =>
    gateway.gateway.systems
      .get('IMSA')
      .link.status()
      .sessions.filter(({ state }) => state === 'busy');

  test('goes on under its header until the program ends it', async () => {
    const held = await begin();
    const second = await gateway.post(path, lookUp('LAST2'), held);
    expect(second.body['OUT-FIRST-NAME']).toBe('FIRST2');
    expect(second.headers.get('lu61-conversation')).toBe(held['lu61-conversation']);

    const last = await gateway.post(path, { 'IN-COMMAND': 'END' }, held);
    expect(last.body['OUT-MESSAGE']).toBe('CONVERSATION HAS ENDED');
    expect(last.headers.has('lu61-conversation')).toBe(false);
    expect((await gateway.post(path, lookUp('LAST1'), held)).status).toBe(404);
  });

  test('survives a bad step, and can be ended early', async () => {
    const held = await begin();
    expect((await gateway.post(path, lookUp('ELEVENCHARS'), held)).status).toBe(400);
    expect((await gateway.post('/v1/services/phonebook', lookUp('LAST1'), held)).status).toBe(400);
    expect((await gateway.post(path, lookUp('LAST4'), held)).body['OUT-FIRST-NAME']).toBe('FIRST4');
    expect((await gateway.delete(`${path}/conversations/${held['lu61-conversation']}`)).status).toBe(204);
    await expect.poll(busySessions).toEqual([]);
  });

  test("never lets a later step's text become an IMS command", async () => {
    const { headers } = await gateway.post('/v1/services/rawstep', { records: ['    DISPLAY LAST1'] });
    const held = { 'lu61-conversation': headers.get('lu61-conversation') };
    const { body } = await gateway.post('/v1/services/rawstep', { records: [' /DIS TRAN ALL'] }, held);
    expect(body).toMatchObject({ status: 400, outcome: 'not-sent' });
    await gateway.delete(`/v1/services/rawstep/conversations/${held['lu61-conversation']}`);
  });
});
