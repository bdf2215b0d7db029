import { describe, expect, test } from 'vitest';
import { parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { codecFor, ebcdic } from './support.js';

describe('tables', () => {
  const order = codecFor('05 N PIC 9. 05 T OCCURS 1 TO 3 DEPENDING ON N. 10 Q PIC 9. 05 LAST PIC X.');

  test('a counter that is left out is derived', () => {
    expect(order.encode({ T: [{ Q: 7 }, { Q: 8 }], LAST: 'Z' })).toBe(ebcdic('278Z'));
    expect(order.encode({})).toBe(ebcdic('10 '));
  });

  test.each([
    [{ N: 1, T: [{}, {}] }, /^N: does not match the 2 entries of T/],
    [{ N: 2 }, /^N: does not match the 0 entries/],
    [{ T: [{}, {}, {}, {}] }, /^T: has 4 entries, and the table takes 1 to 3, counted by N/],
    [{ T: [] }, /^T: has 0 entries/],
    [{ T: {} }, /^T: must be an array/],
    [{ T: [{}, { Q: 10 }] }, /^T.Q: is too large.* at byte 2, in entry 2 of T$/],
    [{ T: [5] }, /^T: must be an object/],
  ])('%j is refused', (value, message) => {
    expect(() => order.encode(value)).toThrow(message);
  });

  test('fewer entries than the minimum come and go back, where the counter says so', () => {
    expect(order.decode(ebcdic('0Z'))).toEqual({ N: 0, T: [], LAST: 'Z' });
    expect(order.encode({ N: 0, T: [], LAST: 'Z' })).toBe(ebcdic('0Z'));
  });

  test('an error has the real offset of a field that has moved', () => {
    expect(() => order.decode(ebcdic('21 Z'))).toThrow(/^T.Q: .* at byte 2, in entry 2 of T$/);
    expect(() => order.decode(ebcdic('11'))).toThrow(/^LAST: the data ends .* at byte 2$/);
  });

  test('two tables with one counter must be equally long', () => {
    const twins = codecFor('05 N PIC 9. 05 A PIC X OCCURS 3 DEPENDING N. 05 B PIC X OCCURS 3 DEPENDING N.');
    expect(twins.encode({ A: ['A'], B: ['B'] })).toBe(ebcdic('1AB'));
    expect(() => twins.encode({ A: ['A'], B: [] })).toThrow(/^N: does not match/);
  });

  test('with its counter outside the record, a table has what the data leaves it', () => {
    const area = codecFor('05 T PIC XX OCCURS 1 TO 9 DEPENDING ON EIBCALEN. 05 LAST PIC X.');
    expect(area.decode(ebcdic('AABBZ'))).toEqual({ T: ['AA', 'BB'], LAST: 'Z' });
    expect(area.encode({ T: ['AA'], LAST: 'Z' })).toBe(ebcdic('AAZ'));
  });

  test('a short fixed table is filled up, and an unnamed one gets a key', () => {
    expect(codecFor('05 T PIC 9 OCCURS 3.').encode({ T: [1] })).toBe(ebcdic('100'));
    expect(codecFor('05 OCCURS 2. 10 A PIC X.').decode('C1C2')).toEqual({
      'A-TABLE': [{ A: 'A' }, { A: 'B' }],
    });
  });

  test('the VALUE of a variable group reaches neither the next field nor the next record', () => {
    const codec = codecFor(
      "05 G VALUE ALL '*'. 10 N PIC 9. 10 T PIC X OCCURS 9 DEPENDING N. 05 A PIC XX. 05 B PIC X.",
    );
    for (const A of ['A', 'B']) expect(codec.encode({ G: { T: ['T'] }, A })).toBe(ebcdic(`1T${A}  `));
  });
});

describe('REDEFINES', () => {
  const entries = `05 KIND PIC X. 88 IS-SUM VALUE 'S' 'T'. 05 WORD PIC X(3).
    05 SUM REDEFINES WORD PIC S9(5) COMP-3. 05 PAIR REDEFINES WORD. 10 L PIC 9. 10 R PIC 99.`;
  const every = codecFor(entries);
  const picked = codecFor(entries, { views: [{ field: 'KIND', when: { W: 'WORD', 'IS-SUM': 'SUM' } }] });

  test('without a rule every view comes, and goes back as it came', () => {
    const value = { KIND: 'P', WORD: '1AB', SUM: null, PAIR: { L: 1, R: null } };
    expect(every.decode(ebcdic('P1AB'))).toEqual(value);
    expect(every.encode(value)).toBe(ebcdic('P1AB'));
  });

  test('one view is enough, and two must agree', () => {
    expect(every.encode({ SUM: -5 })).toBe('4000005D');
    expect(every.encode({ WORD: '123', PAIR: { R: 23 } })).toBe(ebcdic(' 123'));
    expect(() => every.encode({ WORD: '123', PAIR: { R: 24 } })).toThrow(/^PAIR.R: disagrees with WORD/);
  });

  test('a sign gives way to the view that has none', () => {
    expect(codecFor('05 A PIC 9(3). 05 B REDEFINES A PIC S99.').encode({ A: 123, B: 12 })).toBe('F1F2F3');
  });

  test('a rule picks by a value or a level 88, and then bad data is an error', () => {
    expect(picked.decode(ebcdic('WABC'))).toEqual({ KIND: 'W', WORD: 'ABC' });
    expect(picked.decode('E3 00005D')).toEqual({ KIND: 'T', SUM: -5 });
    expect(() => picked.decode(ebcdic('SABC'))).toThrow(/^SUM: is not valid packed/);
    expect(picked.decode(ebcdic('?123'))).toMatchObject({ WORD: '123', PAIR: { R: 23 } });
  });

  test('a rule holds on encode too', () => {
    expect(picked.encode({ KIND: 'S' })).toBe('E200000C');
    expect(() => picked.encode({ KIND: 'S', WORD: 'A' })).toThrow(/^WORD: is not the view that KIND picks/);
  });

  test('each entry of a table has its own view', () => {
    const views = [{ field: 'K', when: { 1: 'N' }, otherwise: 'X' }];
    const codec = codecFor('05 T OCCURS 2. 10 K PIC 9. 10 X PIC X. 10 N REDEFINES X PIC 9.', { views });
    expect(codec.decode(ebcdic('152A'))).toEqual({
      T: [
        { K: 1, N: 5 },
        { K: 2, X: 'A' },
      ],
    });
  });

  test('a bad counter in a view that is not in use spoils only that view', () => {
    const codec = codecFor(
      '05 A PIC X(3). 05 V REDEFINES A. 10 N PIC 9. 10 T PIC X OCCURS 2 DEPENDING N. 05 Z PIC X.',
    );
    for (const [text, V] of [
      ['9BCZ', { N: 9, T: null }],
      ['1BCZ', { N: 1, T: ['B'] }],
    ] as const) {
      const value = { A: text.slice(0, 3), V, Z: 'Z' };
      expect(codec.decode(ebcdic(text))).toEqual(value);
      expect(codec.encode(value)).toBe(ebcdic(text));
    }
  });

  test('a derived counter does not overwrite what another view gave', () => {
    const codec = codecFor('05 X PIC X. 05 N REDEFINES X PIC 9. 05 T PIC X OCCURS 3 DEPENDING N.');
    expect(codec.encode({ X: '1', T: ['A'] })).toBe(ebcdic('1A'));
    expect(() => codec.encode({ X: '2', T: ['A'] })).toThrow(/^N: does not match/);
  });
});

describe('keys', () => {
  const entries =
    '05 FROM-ACCT. 10 ACCT-NO PIC 9. 05 TO-ACCT. 10 ACCT-NO PIC 9. 05 PIN PIC X. 05 OP-CODE PIC X.';

  test('are renamed, camelCased, hidden and fixed', () => {
    const shaping = {
      camelCase: true,
      rename: { 'TO-ACCT.ACCT-NO': 'to' },
      hide: ['pin'],
      fix: { 'OP-CODE': 7 },
    };
    const codec = codecFor(entries, shaping);
    const value = { fromAcct: { acctNo: 1 }, toAcct: { to: 2 } };
    expect(codec.decode(ebcdic('12P7'))).toEqual(value);
    expect(codec.encode(value)).toBe(ebcdic('12 7'));
    for (const key of ['pin', 'opCode']) expect(() => codec.encode({ [key]: 'X' })).toThrow('no such field');
  });

  test('another view cannot overwrite a fixed field', () => {
    const codec = codecFor('05 G. 10 OP PIC X. 10 A PIC X. 05 RAW REDEFINES G PIC XX.', { fix: { OP: 'R' } });
    expect(() => codec.encode({ RAW: 'WA' })).toThrow(/disagrees/);
  });

  test('an unknown one is refused, with the one that was meant', () => {
    expect(() => codecFor(entries).encode({ 'TO-ACCT': { acct_no: 1 } })).toThrow(
      'TO-ACCT.acct_no: there is no such field (did you mean ACCT-NO?)',
    );
    for (const body of [null, [], 'text'])
      expect(() => codecFor(entries).encode(body)).toThrow('must be an object');
  });

  test('a name that repeats in its group is numbered, but a rename may not clash', () => {
    expect(codecFor('05 A PIC X. 05 A PIC X.').decode('C1C2')).toEqual({ A: 'A', 'A#2': 'B' });
    expect(() => codecFor('05 A PIC X. 05 B PIC X.', { rename: { B: 'A' } })).toThrow('two fields');
  });

  test.each(['__proto__', 'constructor', 'toString', '"];throw 1;//', '${process.exit()}\u2028\\'])(
    '%j stays data',
    (key) => {
      const codec = codecFor('05 G. 10 A PIC X.', { rename: { G: key } });
      const json = `{${JSON.stringify(key)}:{"A":"A"}}`;
      expect(JSON.stringify(codec.decode('C1'))).toBe(json);
      expect(codec.encode(JSON.parse(json))).toBe('C1');
      expect(codec.encode({})).toBe('40');
    },
  );
});

test('a level 66 and a level 88 give no key', () => {
  const codec = codecFor("05 A PIC X. 88 YES VALUE 'Y'. 05 B PIC X. 66 BOTH RENAMES A THRU B.");
  expect(codec.decode('C1C2')).toEqual({ A: 'A', B: 'B' });
});

test('data past the layout is refused unless it is padding', () => {
  expect(codecFor('05 A PIC X.').decode('C1 4000')).toEqual({ A: 'A' });
  expect(() => codecFor('05 A PIC X.').decode('C1 40C2')).toThrow(
    'REC: has 1 bytes, but the data has 3 at byte 2',
  );
});

test('records that are kept do not change, whatever is encoded or refused after them', () => {
  const codec = new RecordCodec(parseCopybook('05 N PIC 9. 05 T PIC X(300) OCCURS 9 DEPENDING N.').record());
  const values = Array.from({ length: 100 }, (_, i) => ({ N: i % 4, T: Array(i % 4).fill(`${i}`) }));
  const records = values.map((value) => {
    expect(() => codec.encode({ T: ['X'.repeat(300), '€'] })).toThrow();
    return codec.encode(value);
  });
  expect(records.map((record) => codec.decode(record))).toEqual(values);
});
