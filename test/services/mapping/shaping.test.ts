import { describe, expect, test } from 'vitest';
import { file, records, reply, shape, texts } from './support.js';

const cics = (settings: object) => shape(settings, 'BANK', 'cics');
const good = file('01 GOOD. 05 RC PIC 99. 88 RC-FINE VALUES 0 THRU 4. 05 AMOUNT PIC 9V99.');
const bad = file('01 BAD. 05 RC PIC 99. 05 REASON PIC X(4).');

describe('fields', () => {
  const request = file('01 R. 05 OP-CODE PIC X. 05 ACCT-NO PIC 99. 05 USER-PIN PIC X.');
  const service = cics({
    request,
    reply: request,
    camelCase: true,
    rename: { 'ACCT-NO': 'account' },
    hide: 'USER-PIN',
    fix: { 'OP-CODE': 'Q' },
  });

  test('are renamed, hidden and fixed, in the data and in the schemas', () => {
    expect(texts(service.encodeRequest({ account: 7 }))).toEqual(['Q07 ']);
    expect(reply(service, 'A07P').body).toEqual({ opCode: 'A', account: 7 });
    expect(Object.keys((service.requestSchema as any).properties)).toEqual(['account']);
    expect((service.replySchema as any).required).toEqual(['opCode', 'account']);
  });

  test.each([
    [{ hide: 'PIN' }, 'hide: the request or the reply has no field PIN'],
    [{ rename: { ACCT: 'a' } }, 'rename: the request or the reply has no field ACCT'],
    [{ fix: { OP: 'Q' } }, 'fix: the request has no field OP'],
    [{ fix: { 'OP-CODE': 'QQ' } }, 'OP-CODE: is too long'],
    [{ views: { field: 'OP-CODE', when: { A: 'ACCT-NO' } } }, 'ACCT-NO is in no REDEFINES'],
    [{ reply: good, status: { field: 'CODE', when: {} } }, 'status: the reply has no field CODE'],
    [{ reply: good, status: { field: 'RC', when: { 100: 404 } } }, 'RC: can never be "100"'],
    [{ reply: { copybook: good, when: { CODE: 1 } } }, 'GOOD has no field CODE'],
    [{ reply: good, replies: [bad] }, 'not both'],
    [{ reply: 'none.cpy' }, 'none.cpy'],
  ])('%j is refused when the service loads', (settings, message) => {
    expect(() => cics({ request, ...settings })).toThrow(message);
  });

  test('a hidden field does not show through another view', () => {
    const overlaid = file('01 R. 05 CARD. 10 NAME PIC X. 10 PIN PIC X. 05 RAW REDEFINES CARD PIC XX.');
    expect(() => cics({ reply: overlaid, hide: 'PIN' })).toThrow('hide: RAW has the bytes of PIN too');
    expect(reply(cics({ reply: overlaid, hide: ['PIN', 'RAW'] }), 'AB').body).toEqual({
      CARD: { NAME: 'A' },
    });
    expect(reply(cics({ reply: overlaid, hide: 'RAW' }), 'AB').body).toEqual({
      CARD: { NAME: 'A', PIN: 'B' },
    });
  });
});

test('a value picks the view and the status, though the field is hidden', () => {
  const service = cics({
    reply: file("01 R. 05 RC PIC X. 88 GONE VALUE 'D' 'N'. 05 SUM PIC 99. 05 WHY REDEFINES SUM PIC XX."),
    hide: 'RC',
    views: { field: 'RC', when: { Y: 'SUM' }, otherwise: 'WHY' },
    status: { field: 'RC', when: { Y: 200, GONE: 404 }, otherwise: 422 },
  });
  expect(reply(service, 'Y12')).toEqual({ status: 200, body: { SUM: 12 } });
  expect(reply(service, 'NNO')).toEqual({ status: 404, body: { WHY: 'NO' } });
  expect(reply(service, '???')).toEqual({ status: 422, body: { WHY: '??' } });
});

test('a status field is found behind a variable table', () => {
  const copybook = file('01 R. 05 N PIC 9. 05 T PIC X OCCURS 5 DEPENDING N. 05 RC PIC 9.');
  expect(reply(cics({ reply: copybook, status: { field: 'RC', when: { 8: 409 } } }), '2AB8').status).toBe(
    409,
  );
});

test('a value picks the whole layout', () => {
  const replies = [
    { copybook: good, when: { RC: 'RC-FINE' } },
    { copybook: bad, when: { RC: [8, 12] } },
  ];
  const service = cics({ replies, status: { field: 'RC', when: { 8: 404 } } });
  expect(reply(service, '04125')).toEqual({ status: 200, body: { RC: 4, AMOUNT: '1.25' } });
  expect(reply(service, '08GONE')).toEqual({ status: 404, body: { RC: 8, REASON: 'GONE' } });
  expect(() => reply(service, '16GONE')).toThrow('none of the replies');
  expect((service.replySchema as any).anyOf).toHaveLength(2);
});

test('a short reply is refused, or padded on request', () => {
  expect(() => reply(cics({ reply: bad }), '08NO')).toThrow('REASON: the data ends before this field does');
  expect(reply(cics({ reply: bad, shortReplies: 'pad' }), '08NO').body.REASON).toBe('NO');
  expect(
    reply(cics({ reply: good, shortReplies: 'pad', unsetNumbers: 'null' }), '00').body.AMOUNT,
  ).toBeNull();
});

describe('segments', () => {
  const copybook = file(`
01 HEAD. 05 H-LL PIC S9(4) COMP. 05 H-ZZ PIC S9(4) COMP. 05 ORDER-NO PIC 99.
01 ITEM. 05 I-LL PIC S9(4) COMP. 05 I-ZZ PIC S9(4) COMP. 05 KIND PIC X. 05 QTY PIC 9.
01 NOTE. 05 KIND PIC X. 05 WORDS PIC XX.`);
  const head = { copybook, record: 'HEAD' };
  const items = { copybook, record: 'ITEM', key: 'items', repeat: true };
  const note = { copybook, record: 'NOTE', optional: true };
  const service = shape({
    request: [head, items, note],
    reply: [head, items, { ...note, when: { KIND: 'N' } }],
  });
  const order = {
    HEAD: { 'ORDER-NO': 42 },
    items: [
      { KIND: 'I', QTY: 1 },
      { KIND: 'I', QTY: 2 },
    ],
  };

  test('each has its layout, and only the first has the transaction code', () => {
    expect(texts(service.encodeRequest(order))).toEqual(['IVTNO 42', 'I1', 'I2']);
    expect(reply(service, '42', 'I1', 'I2').body).toEqual(order);
    expect(reply(service, '42', 'NHI').body).toEqual({
      HEAD: order.HEAD,
      items: [],
      NOTE: { KIND: 'N', WORDS: 'HI' },
    });
  });

  test.each([
    [{ items: [] }, 'HEAD: this segment is required'],
    [{ ...order, items: {} }, 'items: must be an array'],
    [{ ...order, items: [{}, { QTY: 10 }] }, 'items[1].QTY: is too large'],
    [{ ...order, note: {} }, 'did you mean NOTE?'],
  ])('%j is refused', (body, message) => {
    expect(() => service.encodeRequest(body)).toThrow(message);
  });

  test('a segment that has no layout is never dropped', () => {
    expect(() => service.decodeReply(records('42', 'NHI', 'I1'))).toThrow('segment 3 has no layout');
    expect(() => reply(cics({ reply: good }), '00100', 'MORE')).toThrow('segment 2 has no layout');
  });
});

test('COPY finds members beside the copybook, in any case, and nowhere above', () => {
  file('05 :P:-ID PIC 99.', 'Member.cpy');
  const request = { copybook: file('01 R. COPY MEMBER.'), replacing: { ':P:': 'IN' } };
  expect(texts(cics({ request }).encodeRequest({ 'IN-ID': 5 }))).toEqual(['05']);
  file('05 A PIC X.', 'above.cpy');
  expect(() => cics({ request: file("01 R. COPY 'sub/../above.cpy'.") })).toThrow('no such member');
});
