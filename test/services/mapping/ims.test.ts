import { describe, expect, test } from 'vitest';
import { inferredIn } from '../../../src/services/mapping/inferences.js';
import { file, records, reply, shape, texts } from './support.js';

const LLZZ = '05 IN-LL PIC S9(4) COMP. 05 IN-ZZ PIC S9(4) COMP.';
const request = (head: string) => file(`01 MSG. ${head} 05 IN-COMMAND PIC X(8). 05 IN-NAME PIC X(6).`);
const body = { 'IN-COMMAND': 'DISPLAY', 'IN-NAME': 'LAST1' };

describe('LL, ZZ and the transaction code', () => {
  test.each([
    [`${LLZZ} 05 IN-TRANCDE PIC X(10).`, 'IVTNO     '],
    [`${LLZZ} 05 IN-TRAN-CODE PIC X(8).`, 'IVTNO   '],
    [`${LLZZ} 05 FILLER PIC X(9).`, 'IVTNO    '],
    [`${LLZZ} 05 IN-TRAN PIC X(5). 05 FILLER PIC X.`, 'IVTNO '],
    [`${LLZZ} 05 ODD-NAME PIC X(7) VALUE 'IVTNO'.`, 'IVTNO  '],
    [LLZZ, 'IVTNO '],
    ['05 HEAD. 10 MSG-LENGTH PIC 9(4) COMP. 10 FILLER PIC XX. 10 TRANSACTION-CODE PIC X(8).', 'IVTNO   '],
    ['05 LL PIC S9(4) COMP. 05 Z1 PIC X. 05 Z2 PIC X. 05 TRCODE PIC X(8).', 'IVTNO   '],
    ['05 IN-LLZZ PIC X(4). 05 IN-TXCODE PIC X(8).', 'IVTNO   '],
    ['05 LLLL PIC S9(9) COMP. 05 ZZ PIC S9(4) COMP. 05 TRANCODE PIC X(8).', 'IVTNO   '],
    ['05 TRANCODE PIC X(9).', 'IVTNO    '],
    ['05 E-LAENGE PIC S9(4) COMP. 05 FILLER PIC XX. 05 E-TRANSKODE PIC X(8).', 'IVTNO   '],
    ['05 A PIC S9(4) COMP. 05 B PIC S9(4) COMP. 05 COD-TRANSACAO PIC X(9).', 'IVTNO    '],
    ["05 A PIC S9(4) COMP. 05 B PIC XX. 05 C PIC X(8) VALUE 'IVTNO'.", 'IVTNO   '],
    ['05 Q7-LL PIC S9(4) COMP. 05 Q7-ZZ PIC XX. 05 Q7-TR-CD PIC X(8).', 'IVTNO   '],
    ['', 'IVTNO '],
  ])('%s', (head, start) => {
    const service = shape({ request: request(head) });
    expect(texts(service.encodeRequest(body))).toEqual([`${start}DISPLAY LAST1 `]);
    expect(Object.keys((service.requestSchema as any).properties)).toEqual(Object.keys(body));
    expect(service.requestField(service.encodeRequest(body), 'IN-NAME')).toBe('LAST1');
  });

  test.each([
    '05 TRAN-ID PIC X(8).',
    '05 TRAN-CODE PIC X(6).',
    '05 COST-CTR-CD PIC X(8).',
    '05 RETRN-CODE PIC X(8).',
    '05 SALES-TX-CD PIC X(8).',
    '05 BILL PIC S9(4) COMP. 05 QTY PIC S9(4) COMP.',
    '05 TEXT-LEN PIC S9(4) COMP. 05 TEXT-DATA PIC XX.',
  ])('business data stays data: %s', (head) => {
    const { properties } = shape({ request: request(head) }).requestSchema as any;
    expect(Object.keys(properties)[0]).toBe(head.split(' ')[1]);
  });

  test('a business field after LL and ZZ is sent', () => {
    const service = shape({ request: request(`${LLZZ} 05 DISTR-CODE PIC X(10).`) });
    expect(texts(service.encodeRequest({ ...body, 'DISTR-CODE': 'NORTH' }))).toEqual([
      'IVTNO NORTH     DISPLAY LAST1 ',
    ]);
  });

  test.each([
    [`${LLZZ} 05 DISTR-CODE PIC X(10).`, /DISTR-CODE may be .* codeField: DISTR-CODE/, { codeField: false }],
    ['05 BANK-TRAN-CD PIC X(8).', /BANK-TRAN-CD is taken for/, { codeField: 'BANK-TRAN-CD' }],
    ['05 PITUUS PIC S9(4) COMP. 05 FILLER PIC XX. 05 N PIC 9.', /PITUUS, FILLER .* prefix: 4/, { prefix: 4 }],
    ['05 FILLER PIC X(4). 05 TRANCODE PIC X(8).', /prefix: 4/, { prefix: 4 }],
  ])('a doubtful case names the setting that settles it: %s', (head, doubt, setting) => {
    const doubts = (more: object) =>
      inferredIn([['s', shape({ request: { copybook: request(head), ...more } })]]).doubts;
    expect(doubts({})).toEqual([expect.stringMatching(doubt)]);
    expect(doubts(setting)).toEqual([]);
  });

  test('settings overrule the names', () => {
    const odd = request('05 A PIC 9(4) COMP. 05 B PIC XX. 05 C PIC X(8).');
    const told = shape({ request: { copybook: odd, prefix: 4, codeField: 'C' } });
    expect(texts(told.encodeRequest(body))).toEqual(['IVTNO   DISPLAY LAST1 ']);
    const none = shape({ request: { copybook: request('05 TRANCODE PIC X(8).'), codeField: false } });
    expect(texts(none.encodeRequest({ TRANCODE: 'X' }))[0]).toMatch(/^IVTNO X {21}$/);
    expect(() => shape({ request: { copybook: odd, prefix: 0, codeField: 'C' } })).toThrow(
      /not the field at byte 0/,
    );
    expect(() => shape({ request: { copybook: request(''), prefix: 4 } })).toThrow(/between two fields/);
  });

  test('the caller can neither set the code, nor overlay it, nor lengthen it', () => {
    const service = shape({ request: request(`${LLZZ} 05 IN-TRANCODE PIC X(8).`) });
    expect(() => service.encodeRequest({ 'IN-TRANCODE': 'PAYMENT' })).toThrow(
      /IN-TRANCODE: there is no such field/,
    );
    const overlaid = file('01 M. 05 A. 10 TRANCODE PIC X(8). 10 B PIC X. 05 RAW REDEFINES A PIC X(9).');
    expect(texts(shape({ request: overlaid }).encodeRequest({ RAW: 'PAYMENT 1' }))).toEqual(['IVTNO   1']);
    expect(() => shape({ request: request(`${LLZZ} 05 TRANCODE PIC X(5).`) })).toThrow(/no room/);
  });

  test('a later step of a conversation lacks the code and one blank', () => {
    const withField = shape({ request: request(`${LLZZ} 05 IN-TRANCDE PIC X(10).`) }, 'IVTCV');
    expect(texts(withField.encodeRequest(body, true))).toEqual(['    DISPLAY LAST1 ']);
    expect(texts(shape({ request: request(LLZZ) }).encodeRequest(body, true))).toEqual(['DISPLAY LAST1 ']);
  });

  test('CICS gets no code in its data', () => {
    const service = shape({ request: request('05 TRANCODE PIC X(8).') }, 'BANK', 'cics');
    expect(texts(service.encodeRequest({ ...body, TRANCODE: 'X' }))).toEqual(['X       DISPLAY LAST1 ']);
  });

  test.each(['05 OUT-LL PIC S9(4) COMP.', '05 OUT-LL PIC S9(9) COMP.'])(
    'a reply lacks its prefix: %s',
    (ll) => {
      const service = shape({
        reply: file(`01 OUT. ${ll} 05 OUT-ZZ PIC S9(4) COMP. 05 OUT-TEXT PIC X(5).`),
        status: { field: 'OUT-LL', when: { 9: 201 } },
      });
      expect(reply(service, 'HELLO')).toEqual({ status: 201, body: { 'OUT-TEXT': 'HELLO' } });
    },
  );
});

describe('without copybooks', () => {
  test('records go as text or base64, and the reply follows the request', () => {
    const service = shape({}, 'ECHO');
    expect(texts(service.encodeRequest({ records: ['A', 'B'] }))).toEqual(['ECHO A', 'B']);
    expect(texts(service.encodeRequest({}))).toEqual(['ECHO ']);
    const raw = { records: ['wQ=='], encoding: 'base64' };
    expect(texts(service.encodeRequest(raw))).toEqual(['ECHO A']);
    expect(service.decodeReply(records('A')).json).toBe('{"records":["A"]}');
    expect(service.decodeReply(records('A'), raw).json).toBe('{"records":["wQ=="]}');
    expect(() => service.encodeRequest({ record: [] })).toThrow(/record: unknown key/);
  });

  test('a DFHCNV table converts the fields of each record', () => {
    const lines = [
      'TYPE=INITIAL,CLINTCP=437,SRVERCP=037',
      'TYPE=ENTRY,RTYPE=PC,RNAME=PAYROLL',
      'TYPE=SELECT,OPTION=DEFAULT',
      'TYPE=FIELD,OFFSET=0,DATATYP=CHARACTER,DATALEN=2',
      'TYPE=FIELD,OFFSET=2,DATATYP=NUMERIC,DATALEN=2,LAST=YES',
      'TYPE=FINAL',
    ];
    const table = file(lines.map((line) => `         DFHCNV ${line}`).join('\n'));
    const service = shape({ dfhcnv: { table } }, 'PAY', 'cics');
    const client = Buffer.from('41420100', 'hex').toString('base64');
    const sent = service.encodeRequest({ records: [client] });
    expect(sent).toEqual([Buffer.from('c1c20001', 'hex')]);
    expect(JSON.parse(service.decodeReply(sent).json)).toEqual({ records: [client] });
    expect(() => shape({ dfhcnv: { table }, request: request('') })).toThrow(/one or the other/);
  });
});
