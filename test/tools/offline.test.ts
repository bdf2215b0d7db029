// A user's configuration under --simulate.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchDirectory } from '../support/files.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const scratch = scratchDirectory();
function write(name: string, content: string | object) {
  writeFileSync(
    path.join(scratch.path, name),
    typeof content === 'string' ? content : JSON.stringify(content),
  );
  return path.join(scratch.path, name);
}

const FIELDS = `           05 AMOUNT PIC S9(3)V99 COMP-3.
           05 NOTE PIC X(8).
              88 IS-URGENT VALUE 'NOW'.
`;
const replies = [
  { when: { AMOUNT: 12.5, NOTE: ['A', 'IS-URGENT'] }, json: { NOTE: 'BOTH' } },
  { when: { NOTE: '10 €' }, json: { NOTE: '€ 10' } },
  { when: 'Ä', json: { NOTE: 'Ö[]' } },
  { json: { NOTE: 'OTHER' } },
];
const PAY = { copybook: 'pay.cpy', replies };
const CANNED = {
  transactions: { PAY, PAYLL: PAY, TALK: { ...PAY, mode: 'conversational' } },
  programs: {
    PAY,
    BOXED: {
      replies: [{ when: { NOTE: 'A' }, containers: { OUT: { copybook: 'pay.cpy', json: { NOTE: 'BOX' } } } }],
    },
  },
};
let gateway: TestGateway;

beforeAll(async () => {
  write('pay.cpy', `       01 PAY.\n${FIELDS}`);
  const header = ['IN-LL PIC S9(4) COMP', 'IN-ZZ PIC S9(4) COMP', 'IN-TRANCODE PIC X(9)'];
  write(
    'pay-ll.cpy',
    `       01 PAY.\n${header.map((each) => `           05 ${each}.\n`).join('')}${FIELDS}`,
  );
  const address = '127.0.0.1:1';
  const pay = { system: 'EURO', transaction: 'PAY', request: 'pay.cpy', reply: 'pay.cpy' };
  const config = write('lu61.yaml', {
    systems: {
      EURO: { address, ccsid: 1140 },
      GERM: { protocol: 'imsconnect', address: '127.0.0.1:2', datastore: 'IMS1', ccsid: 273 },
      CICS: { kind: 'cics', protocol: 'appc', address, ccsid: 1140 },
      WEB: { protocol: 'cics-web', address: '127.0.0.1:3', ccsid: 1140 },
    },
    services: {
      euro: pay,
      header: { ...pay, transaction: 'PAYLL', request: 'pay-ll.cpy' },
      talk: { ...pay, transaction: 'TALK', request: 'pay-ll.cpy', mode: 'conversation' },
      german: { ...pay, system: 'GERM' },
      cics: { ...pay, system: 'CICS' },
      program: { system: 'WEB', program: 'PAY', commarea: 'pay.cpy' },
      boxed: {
        system: 'WEB',
        program: 'BOXED',
        channel: 'C',
        containers: { IN: { request: 'pay.cpy' }, OUT: { reply: 'pay.cpy' } },
      },
    },
  });
  gateway = await startTestGateway(config, { transactions: [write('canned.yaml', CANNED)] });
});
afterAll(() => gateway.close().finally(scratch.remove));

const noteOf = async (service: string, body: object) => {
  const answer = await gateway.post(`/v1/services/${service}`, body);
  return answer.body.NOTE ?? answer.body;
};

test.each(['euro', 'header', 'cics', 'program'])(
  '%s matches by field, in its own code page',
  async (service) => {
    expect(await noteOf(service, { AMOUNT: '12.50', NOTE: 'NOW' })).toBe('BOTH');
    expect(await noteOf(service, { AMOUNT: '12.51', NOTE: 'A' })).toBe('OTHER');
    expect(await noteOf(service, { NOTE: '10 €' })).toBe('€ 10');
  },
);

test('a second code page runs the same transaction', async () => {
  expect(await noteOf('german', { NOTE: 'Ä' })).toBe('Ö[]');
});

test('containers, and later steps of a conversation, match by field', async () => {
  expect(await noteOf('boxed', { IN: { NOTE: 'A' } })).toEqual({ OUT: { AMOUNT: '0.00', NOTE: 'BOX' } });
  const first = await gateway.post('/v1/services/talk', {});
  const step = { 'lu61-conversation': first.headers.get('lu61-conversation') };
  expect((await gateway.post('/v1/services/talk', { AMOUNT: 12.5, NOTE: 'A' }, step)).body.NOTE).toBe('BOTH');
});

test('a reload takes new replies, and keeps the old ones if they are at fault', async () => {
  const reloadWith = (when: unknown) => {
    write('canned.yaml', { transactions: { PAY: { ...PAY, replies: [{ when, json: { NOTE: 'NEW' } }] } } });
    return gateway.post('/v1/reload');
  };
  expect((await reloadWith({ NOTES: 'A' })).body.detail).toMatch(/PAY\.replies\.0: when: .* NOTES/);
  expect((await reloadWith({ AMOUNT: 'MUCH' })).body.detail).toMatch(/PAY\.replies\.0: .*MUCH/);
  expect(await noteOf('euro', { NOTE: 'A' })).toBe('OTHER');
  expect((await reloadWith({ NOTE: 'A' })).status).toBe(200);
  for (const service of ['euro', 'german', 'cics']) expect(await noteOf(service, { NOTE: 'A' })).toBe('NEW');
});
