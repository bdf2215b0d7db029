import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { inferredIn } from '../../../src/services/mapping/inferences.js';
import { file, records, reply, shape, texts } from './support.js';

const ajv = new Ajv2020({ strict: false, validateFormats: false });

function service(copybook: string, fields: object | undefined, more = {}) {
  const book = file(`01 REC. ${copybook}`);
  const mapping = shape({ request: book, reply: book, fields, ...more }, 'TRAN', 'cics');
  const encode = (body: unknown, supplied = {}) => mapping.encodeRequest(body, false, { supplied });
  return {
    mapping,
    encode,
    /** What goes must also fit the request's schema, and what comes the reply's. */
    send: (body: unknown, supplied = {}) => {
      const [text] = texts(encode(body, supplied));
      expect(ajv.validate(mapping.requestSchema, body), ajv.errorsText()).toBe(true);
      return text;
    },
    read: (data: string | Buffer) => {
      const body = JSON.parse(mapping.decodeReply(typeof data === 'string' ? records(data) : [data]).json);
      expect(ajv.validate(mapping.replySchema, body), ajv.errorsText()).toBe(true);
      return body;
    },
    faults: (body: unknown, supplied = {}) => {
      try {
        encode(body, supplied);
      } catch (error: any) {
        return Object.fromEntries(error.extra.errors.map(({ field, detail }) => [field, detail]));
      }
    },
    fits: (body: unknown) => ajv.validate(mapping.requestSchema, body),
  };
}

describe('dates and times', () => {
  test.each([
    ['9(8)', { date: 'DDMMYYYY' }, '01022019', '2019-02-01'],
    ['9(8)', { date: 'YYYYMMDD' }, '20000229', '2000-02-29'],
    ['9(8)', { date: 'YYYYMMDD' }, '00000000', null],
    ['X(8)', { date: 'CCYYMMDD' }, '        ', null],
    ['X(6)', { date: 'DDMMYY', centuryWindow: 1950 }, '311249', '2049-12-31'],
    ['X(6)', { date: 'DDMMYY', centuryWindow: 1950 }, '010150', '1950-01-01'],
    ['9(7)', { date: 'julian' }, '2020366', '2020-12-31'],
    ['9(5)', { date: 'YYDDD', centuryWindow: 1970 }, '05060', '2005-03-01'],
    ['9(7)', { date: '0CYYDDD' }, '0124060', '2024-02-29'],
    ['9(7)', { date: 'CYYMMDD' }, '0991231', '1999-12-31'],
    ['X(12)', { date: 'MM/DD/YYYY' }, '02/01/2019  ', '2019-02-01'],
    ['X(10)', { date: 'db2' }, '0001-01-01', '0001-01-01'],
    ['9(6)', { time: 'HHMMSS' }, '000000', '00:00:00'],
    ['9(4)', { time: 'HHMM' }, '0905', '09:05:00'],
    ['X(26)', { timestamp: 'db2' }, '2019-02-01-13.05.09.000120', '2019-02-01T13:05:09.000120'],
    ['9(14)', { timestamp: 'YYYYMMDDHHMMSS', zone: 'UTC' }, '20190201130509', '2019-02-01T13:05:09Z'],
  ])('PIC %s %j: %s is %s', (picture, rule, host, json) => {
    const { send, read } = service(`05 D PIC ${picture}.`, { D: rule });
    expect([send({ D: json }), read(host)]).toEqual([host, { D: json }]);
  });

  test('a packed date that is blank or low-values is null', () => {
    const { read, encode } = service('05 D PIC S9(7) COMP-3.', { D: { date: 'YYYYDDD', nulls: 9999999 } });
    const dates = ['2019032c', '40404040', '00000000', '0000000c', '9999999c'];
    expect(dates.map((hex) => read(Buffer.from(hex, 'hex')).D)).toEqual([
      '2019-02-01',
      null,
      null,
      null,
      null,
    ]);
    expect(encode({ D: '2019-02-01' })[0].toString('hex')).toBe('2019032c');
  });

  test('a group is one date, and has zeros when it is left out', () => {
    const { send, read } = service('05 D. 10 DD PIC 99. 10 MM PIC 99. 10 YY PIC 9999.', {
      D: { date: 'DDMMYYYY' },
    });
    expect([send({ D: '2019-02-01' }), send({}), read('01022019')]).toEqual([
      '01022019',
      '00000000',
      { D: '2019-02-01' },
    ]);
  });

  test('a date group has zeros in the entries that a request leaves out', () => {
    const { send } = service('05 E OCCURS 2. 10 D. 15 YY PIC 9999. 15 DDD PIC 999.', {
      D: { date: 'julian' },
    });
    expect(send({ E: [{ D: '2019-02-01' }] })).toBe('20190320000000');
  });

  test("a timestamp is moved to the host's zone", () => {
    const { send } = service('05 D PIC X(12).', { D: { timestamp: 'YYYYMMDDHHMM', zone: '+01:00' } });
    expect(send({ D: '2019-12-31T18:30:00-05:00' })).toBe('202001010030');
  });

  test.each([
    [{ date: 'YYYYMMDD' }, '2019-02-29', 'must be a date that exists'],
    [{ date: 'YYYYMMDD' }, '2019-13-01', 'must be a date that exists'],
    [{ date: 'YYYYMMDD' }, 20190201, 'must be a date that exists'],
    [{ date: 'DDMMYY', centuryWindow: 1950 }, '2050-01-01', 'must be in the years 1950 to 2049'],
    [{ time: 'HHMM' }, '10:00:01', 'is more precise'],
    [{ timestamp: 'db2' }, '2019-02-01T10:00:00.1234567', 'is more precise'],
    [{ timestamp: 'db2' }, '2019-02-01T10:00:00Z', 'must be a timestamp'],
  ])('%j refuses %s', (rule, value, reason) => {
    expect(service('05 D PIC X(26).', { D: rule }).faults({ D: value }).D).toContain(reason);
  });

  test.each(['31022019', '01132019'])('the host date %s is an error, and not another day', (host) => {
    expect(() => service('05 D PIC 9(8).', { D: { date: 'DDMMYYYY' } }).read(host)).toThrow(
      'D: is not a date',
    );
  });
});

test('digits keep their zeros, flags are booleans, and codes are words', () => {
  const { send, read, faults } = service(
    `05 SORT-CODE PIC 9(6). 05 LIVE PIC X. 05 KIND PIC X. 88 IS-LOAN VALUE 'L' 'M'.
     05 BAND PIC 99. 88 LOW-BAND VALUE 1 THRU 9. 88 HIGH-BAND VALUE 10 THRU 20.`,
    {
      'SORT-CODE': { as: 'string', example: 87654 },
      LIVE: { as: 'boolean' },
      KIND: { codes: { C: 'current', 'IS-LOAN': 'loan' } },
      BAND: { codes: 'conditions' },
    },
    { camelCase: true },
  );
  const json = { sortCode: '087654', live: true, kind: 'loan', band: 'highBand' };
  expect([send(json), read('087654YM15')]).toEqual(['087654YL10', json]);
  expect(read('000001  01')).toEqual({ sortCode: '000001', live: false, kind: null, band: 'lowBand' });
  expect(() => read('087654YX15')).toThrow('kind: holds a value that its codes do not list');
  expect(Object.keys(faults({ sortCode: '8.5', live: 'Y', kind: 'L', band: 10 }))).toEqual(Object.keys(json));
});

describe('checks', () => {
  const { faults, fits, send } = service(
    `05 ACCT PIC X(8). 05 AMOUNT PIC S9(16)V99. 05 CCY PIC XXX. 05 QTY PIC 99.
     05 PAYEE. 10 NM PIC X(4). 05 LINE OCCURS 3. 10 SKU PIC XX.`,
    {
      ACCT: { name: 'account', required: true, pattern: '^[0-9]+$', minLength: 2 },
      AMOUNT: { minimum: 0.01, maximum: '9007199254740992.00' },
      CCY: { enum: ['GBP', 'EUR'], default: 'GBP' },
      QTY: { minimum: 1, maximum: 5 },
      NM: { required: true },
      SKU: { required: true },
      LINE: { maxItems: 2 },
    },
    { camelCase: true },
  );
  const good = { account: '12', payee: { nm: 'A' } };

  test('a good request gets its defaults', () => {
    expect(send(good)).toBe('12      00000000000000000{GBP00A         ');
  });

  test.each([
    [{ account: undefined }, 'account'],
    [{ account: null }, 'account'],
    [{ account: '  ' }, 'account'],
    [{ account: '1' }, 'account'],
    [{ account: '1A' }, 'account'],
    [{ amount: 0 }, 'amount'],
    [{ ccy: 'USD' }, 'ccy'],
    [{ qty: 6 }, 'qty'],
    [{ payee: undefined }, 'payee.nm'],
    [{ payee: { nm: ' ' } }, 'payee.nm'],
    [{ line: [{ sku: 'A' }, {}] }, 'line[1].sku'],
    [{ line: [{ sku: 'A' }, { sku: 'A' }, { sku: 'A' }] }, 'line'],
  ])('the service and its schema both refuse %j', (change, field) => {
    const body = JSON.parse(JSON.stringify({ ...good, ...change }));
    expect([Object.keys(faults(body)), fits(body)]).toEqual([[field], false]);
  });

  test('a limit is exact past the digits of a double', () => {
    expect(faults({ ...good, amount: '9007199254740992.00' })).toBeUndefined();
    expect(faults({ ...good, amount: '9007199254740992.01' }).amount).toContain('at most');
  });

  test('every bad field is reported at once', () => {
    expect(Object.keys(faults({ amount: 'x', qty: '9', payee: { nm: 'LONGER' }, acount: 1 }))).toEqual([
      'account',
      'amount',
      'qty',
      'payee.nm',
      'acount',
    ]);
  });

  test('also by a service that has no rules, whose detail stays as it was', () => {
    const plain = service('05 A-A PIC X. 05 B-B PIC 9. 05 C-C PIC 9.', undefined, { camelCase: true });
    const body = { aA: 'XX', bB: 'x', cC: 10 };
    expect(Object.keys(plain.faults(body))).toEqual(['aA', 'bB', 'cC']);
    expect(() => plain.encode(body)).toThrow(/^aA: [^;]* at byte 0$/);
  });

  test('a field of one view is required only with that view', () => {
    const viewed = service('05 CARD. 10 PAN PIC XX. 10 CVV PIC X. 05 BANK REDEFINES CARD PIC XXX.', {
      CARD: { flatten: true },
      PAN: { required: true },
    });
    expect(viewed.send({ BANK: 'ABC' })).toBe('ABC');
    expect([viewed.faults({ CVV: '1' }), viewed.fits({ CVV: '1' })]).toEqual([{ PAN: 'is required' }, false]);
  });
});

test('groups are flattened and nested, and a field is hidden on one side', () => {
  const { send, read, faults } = service(
    '05 HEAD. 10 ID PIC X. 10 PIN PIC X. 05 CITY PIC X. 05 ZIP PIC 9. 05 RC PIC X.',
    {
      HEAD: { flatten: true },
      PIN: { hide: 'reply' },
      CITY: { name: 'address.city' },
      ZIP: { name: 'address.zip' },
      RC: { hide: 'request' },
    },
  );
  const address = { city: 'C', zip: 7 };
  expect([send({ ID: 'I', PIN: 'P', address }), read('IPC7R')]).toEqual([
    'IPC7 ',
    { ID: 'I', address, RC: 'R' },
  ]);
  expect(Object.keys(faults({ RC: 'R', address: { zip: 77 } }))).toEqual(['address.zip', 'RC']);
});

test('unused entries are dropped, by their contents or by a count', () => {
  const table = '05 USED-N PIC 9. 05 ROW OCCURS 4. 10 NM PIC X. 10 AMT PIC 99. 05 TAIL PIC X.';
  const rows = [{ NM: 'A', AMT: 1 }];
  expect(service(table, { ROW: { dropUnused: true } }).read('1A01 00   \0\0\0T').ROW).toEqual(rows);
  const counted = service(table, { ROW: { count: 'USED-N' } }, { camelCase: true });
  expect(counted.read('1A01B02??????T')).toEqual({ usedN: 1, row: [{ nm: 'A', amt: 1 }], tail: 'T' });
  expect(counted.send({ row: [{ nm: 'A', amt: 1 }], tail: 'T' })).toBe('1A01         T');
  expect(counted.faults({ usedN: 2, row: [] })).toEqual({ usedN: 'does not match the 0 entries of row' });
});

test("the copybook's comments are descriptions, unless a rule has one", () => {
  const book = file(
    '       01 REC.\n      * Branch code\n           05 A PIC X.\n      * Old\n           05 B PIC X.\n',
  );
  const { requestSchema } = shape({
    request: book,
    comments: true,
    fields: { B: { description: 'New', example: 'b' } },
  });
  expect(requestSchema).toMatchObject({
    properties: { A: { description: 'Branch code' }, B: { description: 'New', examples: ['b'] } },
  });
});

test("a flag's default can be text, as the environment gives it", () => {
  expect(service('05 F PIC X.', { F: { as: 'boolean', default: 'true' } }).send({})).toBe('Y');
});

describe('a check and another view of its bytes', () => {
  const LIMIT = { AMT: { maximum: 50 } };

  test.each([
    ['05 AMT PIC 99. 05 RAW REDEFINES AMT PIC XX.', LIMIT, { RAW: '99' }],
    ['05 RAW PIC XX. 05 PAY REDEFINES RAW. 10 AMT PIC 99.', LIMIT, { RAW: '99' }],
    ['05 AMT PIC 99. 05 FILLER REDEFINES AMT. 10 RAW PIC 9 OCCURS 2.', LIMIT, { RAW: [9, 9] }],
    [
      '05 PAY. 10 ROW OCCURS 2. 15 AMT PIC 99. 05 FILLER REDEFINES PAY. 10 FILLER PIC XX. 10 RAW PIC XX.',
      LIMIT,
      { RAW: '99' },
    ],
    ['05 AMT PIC 9(8). 05 RAW REDEFINES AMT PIC X(8).', { AMT: { date: 'YYYYMMDD' } }, { RAW: '20190231' }],
    ['05 AMT PIC X. 05 RAW REDEFINES AMT PIC 9.', { AMT: { codes: { A: 'all' } } }, { RAW: 7 }],
  ])('the view cannot pass it by: %s', (copybook, fields, body) => {
    const { faults, fits, mapping } = service(copybook, fields);
    expect([faults(body), fits(body)]).toEqual([{ RAW: expect.stringContaining('no such field') }, false]);
    expect(inferredIn([['pay', mapping]]).doubts).toEqual([expect.stringMatching(/RAW.* the rule of AMT/)]);
  });

  test('a view stays in replies, and in requests if it has a check or a rule picks it', () => {
    const copybook = '05 K PIC X. 05 AMT PIC 99. 05 RAW REDEFINES AMT PIC XX.';
    expect(service(copybook, LIMIT).read('A12')).toEqual({ K: 'A', AMT: 12, RAW: '12' });
    expect(service(copybook, { ...LIMIT, RAW: { enum: ['NO'] } }).send({ RAW: 'NO' })).toBe(' NO');
    const picked = service(copybook, LIMIT, { views: { field: 'K', when: { A: 'AMT', R: 'RAW' } } });
    expect(picked.send({ K: 'R', RAW: '99' })).toBe('R99');
    expect(picked.faults({ K: 'A', RAW: '99' })).toHaveProperty('RAW');
  });
});

describe('from', () => {
  const own = { caller: 'ANN' };
  const USER = { 'USER-ID': { from: 'caller' } };

  test.each([
    '05 MAIN. 10 USER-ID PIC X(4). 10 NOTE PIC XX. 05 RAW REDEFINES MAIN PIC X(6).',
    '05 RAW PIC X(6). 05 MAIN REDEFINES RAW. 10 USER-ID PIC X(4). 10 NOTE PIC XX.',
    '05 MAIN. 10 USER-ID PIC X(4). 10 NOTE PIC XX. 05 FILLER REDEFINES MAIN. 10 RAW PIC X OCCURS 6.',
    '05 USER-ID PIC X(4). 05 RAW REDEFINES USER-ID PIC S9(9) COMP. 05 MAIN. 10 NOTE PIC XX.',
  ])('no view can set it: %s', (copybook) => {
    const { send, faults } = service(copybook, USER);
    expect([send({}, own), send({ MAIN: { NOTE: 'HI' } }, own)]).toEqual(['ANN   ', 'ANN HI']);
    const tried = { RAW: 'ROOT', 'USER-ID': 'ROOT', records: ['ROOT'], MAIN: { 'USER-ID': 'ROOT' } };
    expect(Object.keys(faults(tried, own)).sort()).toEqual(['MAIN.USER-ID', 'RAW', 'USER-ID', 'records']);
  });

  test('the rest of another view can be given', () => {
    const copybook = '05 B. 10 B1 PIC X(4). 10 B2 PIC XX. 05 A REDEFINES B. 10 USER-ID PIC X(4).';
    expect(service(copybook, USER).send({ B: { B2: 'HI' } }, own)).toBe('ANN HI');
  });

  test('under a rule, another view is taken only if the rule picks it', () => {
    const { send, faults } = service(
      '05 K PIC X. 05 B PIC X(4). 05 A REDEFINES B. 10 USER-ID PIC X(4).',
      USER,
      {
        views: { field: 'K', when: { A: 'A', B: 'B' } },
      },
    );
    expect([send({ K: 'A' }, own), send({ K: 'B', B: 'DATA' }, own)]).toEqual(['AANN ', 'BDATA']);
    expect(faults({ K: 'A', B: 'ROOT' }, own)).toHaveProperty('B');
    expect(faults({ K: 'Z', B: 'ROOT' }, own)).toHaveProperty('K');
  });

  test('a value that is missing or too long is never cut or left blank', () => {
    const { encode, faults } = service('05 U PIC X(4). 05 H PIC XX.', {
      U: { from: 'claim.sub' },
      H: { from: 'header.X-Desk' },
    });
    expect(() => encode({}, { 'header.X-Desk': 'D' })).toThrow("the credential's claim.sub is required");
    expect(() => encode({}, { 'claim.sub': 'ANNETTE' })).toThrow(
      expect.objectContaining({ kind: 'forbidden' }),
    );
    expect(faults({}, { 'claim.sub': 'ANN' })).toEqual({ 'X-Desk': 'is required' });
  });

  test('a segment of the caller cannot take the place of one that has it', () => {
    const request = [
      { copybook: file('01 LINE. 05 T PIC X(4).'), repeat: true },
      { copybook: file('01 WHO. 05 USER-ID PIC X(4).') },
    ];
    expect(() => shape({ request, fields: USER }, 'T', 'cics')).toThrow('optional or repeated segment');
    const mapping = shape({ request: request.toReversed(), fields: USER }, 'T', 'cics');
    expect(texts(mapping.encodeRequest({ LINE: [{ T: 'X' }] }, false, { supplied: own }))).toEqual([
      'ANN ',
      'X   ',
    ]);
  });
});

test('a return code is a problem, whatever the other fields hold', () => {
  const { mapping } = service(
    '05 RC PIC 99. 88 GONE VALUE 4 THRU 6. 05 MSG PIC X(6). 05 BAL PIC 99.',
    undefined,
    {
      errors: {
        field: 'RC',
        message: 'MSG',
        ok: 0,
        when: { GONE: { status: 404, title: 'No such account' } },
      },
    },
  );
  expect(reply(mapping, '05NOPE  ??').body).toEqual({
    type: 'urn:lu61:problem:host:no-such-account',
    title: 'No such account',
    status: 404,
    detail: 'NOPE',
    outcome: 'completed',
    code: 5,
  });
  expect([reply(mapping, '99      ??').status, reply(mapping, '00      12').status]).toEqual([502, 200]);
});

test.each([
  [{ NOPE: { required: true } }, 'has no field NOPE'],
  [{ T: { date: 'DDMMYY' } }, 'T: DDMMYY has no century'],
  [{ T: { date: 'YYYYMM' } }, 'not the form of a date'],
  [{ N: { date: 'YYYYMMDD' } }, 'does not fit'],
  [{ T: { pattern: '(' } }, 'T: Invalid regular expression'],
  [{ T: { minimum: 1 } }, 'need a number'],
  [{ N: { codes: { X: 'x' } } }, 'can never be'],
  [{ N: { maximum: 5, example: 6 } }, 'its example must be at most 5'],
  [{ T: { dropUnused: true } }, 'needs a table'],
  [{ T: { name: 'a' }, N: { name: 'a.b' } }, 'another field has the name a'],
  [{ T: { from: 'header.Authorization' } }, 'holds no credential'],
  [{ E: { from: 'caller' } }, 'in a table'],
  [{ G: { flatten: true } }, 'two fields named'],
])('the rule %j is refused at load', (fields, message) => {
  const copybook = '05 T PIC X(8). 05 N PIC 99. 05 E PIC X OCCURS 2. 05 G. 10 S PIC X. 05 S PIC X.';
  expect(() => service(copybook, fields)).toThrow(message);
});
