// One suite for both protocols to IMS. Only the system differs.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEFAULT, ENTRY, field, tableOf } from '../codecs/dfhcnv/sources.js';
import { scratchDirectory } from '../support/files.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { heldTransaction } from '../support/held-transaction.js';

const held = heldTransaction();
const scratch = scratchDirectory();
afterAll(scratch.remove);

function file(name: string, text: string) {
  writeFileSync(path.join(scratch.path, name), text);
  return path.join(scratch.path, name);
}

const phoneBook = {
  request: 'assets/samples/copybooks/phonebook-in.cpy',
  reply: 'assets/samples/copybooks/phonebook-out.cpy',
};
const copybook = file(
  'order.cpy',
  `01 HEAD. 05 RC PIC X. 05 TOTAL PIC S9(29)V99 COMP-3. 05 N PIC S9(4) COMP. 05 TAG PIC X OCCURS 0 TO 3 DEPENDING N.
   01 ITEM. 05 ITEM-LL PIC S9(4) COMP. 05 ITEM-ZZ PIC S9(4) COMP. 05 QTY PIC 9(4) COMP-5.`,
);
const order = [
  { copybook, record: 'HEAD' },
  { copybook, record: 'ITEM', repeat: true },
];
const SERVICES = {
  book: { transaction: 'IVTNO', ...phoneBook },
  talk: { transaction: 'IVTCV', mode: 'conversation', ...phoneBook },
  missing: { transaction: 'NOSUCH', ...phoneBook },
  stopped: { transaction: 'STOPPED', ...phoneBook },
  abend: { transaction: 'ABEND', ...phoneBook },
  silent: { transaction: 'NOREPLY', ...phoneBook },
  echo: { transaction: 'ECHO' },
  garbled: { transaction: 'ECHO', reply: phoneBook.reply },
  slow: { transaction: 'HELD' },
  hasty: { transaction: 'HELD', timeout: 300 },
  order: {
    transaction: 'ECHO',
    request: order,
    reply: order,
    camelCase: true,
    status: { field: 'RC', when: { N: 404 } },
  },
  table: {
    transaction: 'ECHO',
    dfhcnv: { table: file('table.asm', tableOf([ENTRY, DEFAULT, field('CHARACTER', 7)])) },
  },
};
const lookUp = (name: string) => ({ 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': name });
const base64 = (text: string) => Buffer.from(text).toString('base64');

describe.each<[string, object]>([
  ['IMSA', {}],
  ['IMSC', {}],
  ['IMSC', { syncLevel: 'confirm', exit: 'SAMPLE' }],
])('%s %j', (system, settings) => {
  let gateway: TestGateway;
  const call = (service: string, body: unknown, headers = {}) =>
    gateway.post(`/v1/services/${service}`, body, headers);
  const busy = () =>
    gateway.gateway.systems
      .get(system)
      .link.status()
      .sessions.filter(({ state }) => state === 'busy').length;
  /** With one session, this shows that what came before has left it clean. */
  const nextCallIsServed = async () =>
    expect((await call('echo', { records: ['MINE'] })).body).toEqual({ records: ['MINE'] });

  beforeAll(async () => {
    const services = Object.entries(SERVICES).map(([name, service]) => [name, { system, ...service }]);
    const systems = { [system]: { sessions: 1, ...settings } };
    gateway = await startTestGateway(
      { systems, services: Object.fromEntries(services) },
      { transactions: [held.transaction] },
    );
  });
  afterAll(() => gateway.close());

  test('an entry is added, shown and deleted', async () => {
    const entry = {
      'IN-LAST-NAME': 'MÜLLER',
      'IN-FIRST-NAME': 'JO',
      'IN-EXTENSION': '1',
      'IN-ZIP-CODE': 'Z',
    };
    expect((await call('book', { ...entry, 'IN-COMMAND': 'ADD' })).body['OUT-MESSAGE']).toBe(
      'ENTRY WAS ADDED',
    );
    expect((await call('book', lookUp('MÜLLER'))).body['OUT-FIRST-NAME']).toBe('JO');
    await call('book', { ...entry, 'IN-COMMAND': 'DELETE' });
    expect((await call('book', lookUp('MÜLLER'))).body['OUT-MESSAGE']).toMatch('NOT FOUND');
  });

  test.each([
    ['missing', { messageId: 'DFS064', outcome: 'rejected', condition: 'TRANSIDERR' }],
    ['stopped', { messageId: 'DFS065', outcome: 'rejected' }],
    ['abend', { messageId: 'DFS555I', outcome: 'rejected' }],
    ['silent', { messageId: 'DFS2082', outcome: 'completed' }],
  ])('the DFS message of %s is an error, not a record', async (service, problem) => {
    expect((await call(service, lookUp('LAST1'))).body).toMatchObject({ status: 502, ...problem });
    await nextCallIsServed();
  });

  test('data that only starts with DFS is data', async () => {
    expect((await call('echo', { records: ['DFSHIPPING 064'] })).body.records).toEqual(['DFSHIPPING 064']);
  });

  test('segments keep their order, their layouts and every digit', async () => {
    const total = '-12345678901234567890123456789.01';
    const item = Array.from({ length: 300 }, (_, index) => ({ qty: index * 200 }));
    const body = `{"head": {"rc": "N", "total": ${total}, "tag": ["é"]}, "item": ${JSON.stringify(item)}}`;
    expect(await call('order', body)).toMatchObject({
      status: 404,
      body: { head: { total, n: 1, tag: ['é'] }, item },
    });
  });

  test('a segment holds 32,763 bytes, with the transaction code in the first only', async () => {
    const records = ['é'.repeat(32_763 - 'ECHO '.length), 'é'.repeat(32_763)];
    expect((await call('echo', { records })).body.records).toEqual(records);
    const { body } = await call('echo', { records: ['A', 'B'.repeat(32_766)] });
    expect(body).toMatchObject({ status: 400, outcome: 'not-sent' });
  });

  test('a DFHCNV table converts both ways', async () => {
    expect((await call('table', { records: [base64('PAYMENT')] })).body.records).toEqual([base64('PAYMENT')]);
    // Only in EBCDIC does this look like a message from IMS.
    expect((await call('table', { records: [base64('DFS064 ')] })).body.messageId).toBe('DFS064');
  });

  test('bad input names its field, and is not sent', async () => {
    const { body } = await call('book', lookUp('ELEVENCHARS'));
    expect(body).toMatchObject({ status: 400, outcome: 'not-sent', field: 'IN-LAST-NAME' });
  });

  test('a reply that does not decode is acknowledged all the same', async () => {
    const { body } = await call('garbled', { records: ['A'] });
    expect(body).toMatchObject({ status: 502, outcome: 'completed', base64: ['wQ=='] });
    await nextCallIsServed();
  });

  test('so is one whose caller has gone', async () => {
    const leave = new AbortController();
    const options = { method: 'POST', body: '{"records": ["GONE"]}', signal: leave.signal };
    const gone = fetch(`${gateway.url}/v1/services/slow`, options).catch(() => undefined);
    await held.running();
    expect(busy()).toBe(1);
    leave.abort();
    await gone;
    await held.release();
    await nextCallIsServed();
  });

  test('a late reply is unknown, and does not answer the next call', async () => {
    expect((await call('hasty', { records: ['LATE'] })).body).toMatchObject({
      status: 504,
      outcome: 'unknown',
    });
    await held.release();
    await nextCallIsServed();
  });

  test('callers who wait for the session each get their own reply', async () => {
    const texts = Array.from({ length: 20 }, (_, index) => `CALLER ${index}`);
    const answers = await Promise.all(texts.map((text) => call('echo', { records: [text] })));
    expect(answers.map(({ body }) => body.records[0])).toEqual(texts);
  });

  test.each(['the program', 'the caller'])('a conversation goes on until %s ends it', async (who) => {
    const id = (await call('talk', lookUp('LAST1'))).headers.get('lu61-conversation');
    const held = { 'lu61-conversation': id };
    expect((await call('talk', lookUp('LAST2'), held)).body).toMatchObject({
      'OUT-FIRST-NAME': 'FIRST2',
      'OUT-SEGNO': '0002',
    });
    if (who === 'the caller') await gateway.delete(`/v1/services/talk/conversations/${id}`);
    else
      expect((await call('talk', { 'IN-COMMAND': 'END' }, held)).body['OUT-MESSAGE']).toBe(
        'CONVERSATION HAS ENDED',
      );
    expect((await call('talk', lookUp('LAST1'), held)).status).toBe(404);
    await nextCallIsServed();
  });
});
