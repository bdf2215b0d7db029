import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { heldTransaction } from '../support/held-transaction.js';

const held = heldTransaction();
let gateway: TestGateway;
const converse = (body: object, sysid = 'IMSA') => gateway.post(`/v1/systems/${sysid}/converse`, body);

describe('on eight sessions', () => {
  beforeAll(async () => {
    gateway = await startTestGateway({ systems: { IMSA: { sessions: 8 } } }, { bind: { ruSize: 256 } });
  });
  afterAll(() => gateway.close());

  test.each([
    ['RESOURCE', { attach: { resource: 'ECHO' }, records: ['ONE', 'TWO'] }],
    ['the data', { records: ['ECHO ONE', 'TWO'] }],
  ])('IMS takes the transaction from %s', async (_, request) => {
    expect((await converse(request)).body.records).toEqual(['ONE', 'TWO']);
  });

  test('the return names come back as the names of the reply', async () => {
    const { body } = await converse({
      attach: { resource: 'ECHO', rprocess: 'BACK', rresource: 'T001' },
      records: ['X'],
    });
    expect(body.attach).toMatchObject({ process: 'BACK', resource: 'T001', recfm: 1 });
  });

  test('every byte value crosses as base64', async () => {
    const records = [Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('base64')];
    expect(
      (await converse({ attach: { resource: 'ECHO' }, encoding: 'base64', records })).body.records,
    ).toEqual(records);
  });

  test('CICS takes the transaction from PROCESS', async () => {
    expect((await converse({ attach: { process: 'ECHO' }, records: ['HI'] }, 'cicb')).body.records).toEqual([
      'HI',
    ]);
  });

  test.each(['PAGED', 'BROWSE', 'AUTOPAGE'])('%s output is fetched page by page', async (resource) => {
    expect((await converse({ attach: { resource }, records: ['A', 'B', 'C'] })).body.records).toEqual([
      'A',
      'B',
      'C',
    ]);
  });

  test('data that looks like a DFS message is an error unless the caller says otherwise', async () => {
    const request = { attach: { resource: 'ECHO' }, records: ['DFS064 NOT REALLY'] };
    expect((await converse(request)).body).toMatchObject({ status: 502, messageId: 'DFS064' });
    expect((await converse({ ...request, dfsMessages: false })).body.records).toEqual(request.records);
    expect((await converse({ ...request, records: ['DFSX'] })).body.records).toEqual(['DFSX']);
  });

  test.each([
    [{ attach: { resource: 'NINECHARS' }, records: ['X'] }, 'resource'],
    [{ attach: { resource: 'ECHO', recfm: 2 }, records: ['X'] }, 'recfm'],
    [{ attach: { resource: 'ECHO', datastr: 4 }, records: ['X'] }, 'datastr'],
    [{ attach: { resorce: 'ECHO' }, records: ['X'] }, 'resorce'],
    [{ records: ['ECHO', '€'] }, 'records[1]'],
    [{ records: ['not base64!'], encoding: 'base64' }, 'records[0]'],
    [{ records: ['X'.repeat(32_766)] }, 'records'],
    [{ attach: { recfm: 4 }, records: ['A', 'B'] }, 'records'],
    [{ records: [] }, 'records'],
  ])('bad input %# is refused, naming its field', async (request, field) => {
    const { body } = await converse(request);
    expect(body).toMatchObject({ status: 400, outcome: 'not-sent', field: expect.stringContaining(field) });
  });

  test('a bad recfm is refused on APPC too', async () => {
    const { body } = await converse({ attach: { process: 'ECHO', recfm: 7 }, records: ['X'] }, 'CICA');
    expect(body).toMatchObject({ status: 400, outcome: 'not-sent', field: 'recfm' });
  });

  test('an unknown system is SYSIDERR', async () => {
    expect((await converse({ records: ['X'] }, 'NONE')).body).toMatchObject({
      status: 404,
      condition: 'SYSIDERR',
    });
  });

  test('1 MB of records crosses whole in RUs of 256 bytes', async () => {
    const records = Array.from({ length: 1024 }, (_, index) => `${index} `.padEnd(1024, String(index % 10)));
    expect((await converse({ attach: { resource: 'ECHO' }, records })).body.records).toEqual(records);
  });

  test('200 callers at once each get their own reply', async () => {
    const texts = Array.from({ length: 200 }, (_, index) => `CALLER ${index}`);
    const answers = await Promise.all(
      texts.map((text) => converse({ attach: { resource: 'ECHO' }, records: [text] })),
    );
    expect(answers.map(({ body }) => body.records[0])).toEqual(texts);
  });

  test('the referee has found nothing wrong in any of it', async () => {
    expect((await gateway.control('/violations')).body).toEqual({ count: 0, violations: [] });
  });
});

describe('on one session', () => {
  beforeAll(async () => {
    gateway = await startTestGateway(
      { systems: { IMSA: { sessions: 1 } } },
      { transactions: [held.transaction] },
    );
  });
  afterAll(() => gateway.close());
  const session = () =>
    gateway.gateway.systems
      .get('IMSA')
      .link.status()
      .sessions.find(({ recoverable }) => !recoverable);

  test('a reply that comes after its 504 does not reach the next caller', async () => {
    const late = await converse({ records: ['HELD LATE'], timeout: 100 });
    expect(late.body).toMatchObject({ status: 504, outcome: 'unknown' });
    await held.release();
    expect((await converse({ records: ['ECHO MINE'] })).body.records).toEqual(['MINE']);
  });

  test('a link that drops in mid-call answers unknown, and comes back by itself', async () => {
    const call = converse({ records: ['HELD CUT'] });
    await held.running();
    expect(session()?.state).toBe('busy');
    await gateway.fault('drop-links');
    expect((await call).body).toMatchObject({ outcome: 'unknown', condition: 'TERMERR' });
    await held.release();
    await expect
      .poll(async () => (await converse({ records: ['ECHO BACK'] })).body.records, { timeout: 20_000 })
      .toEqual(['BACK']);
  });
});
