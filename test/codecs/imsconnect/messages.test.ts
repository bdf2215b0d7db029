import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CodecError } from '../../../codecs/errors.js';
import {
  buildReply,
  buildRequest,
  describeReply,
  describeRequest,
  maskPasswords,
  parseReply,
  parseRequest,
  PasswordMask,
  ReplyFramer,
  RequestFramer,
  type Dialect,
} from '../../../codecs/imsconnect/index.js';
import { ebcdic, hex, output, request, segment, status, withLength } from '../../support/imsconnect-wire.js';

const SEEDED = { seed: 61, numRuns: 300 };
const EBCDIC: Dialect = { exit: 'SAMPL1', encoding: 'ebcdic' };
const BARE: Dialect = { exit: 'SAMPLE', encoding: 'ebcdic' };

const dialects = fc.record(
  { exit: fc.constantFrom('SAMPLE', 'SAMPL1'), encoding: fc.constantFrom('ascii', 'ebcdic') },
  { noNullPrototype: true },
);
const names = fc.stringMatching(/^[A-Z0-9@#$]{0,8}$/);
const records = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }).map((bytes) => Buffer.from(bytes)));

function framesOf(framer: RequestFramer | ReplyFramer, chunks: Buffer[]) {
  const frames: Buffer[] = [];
  for (const chunk of chunks) {
    framer.push(chunk);
    for (let frame = framer.next(); frame; frame = framer.next()) frames.push(frame);
  }
  return frames;
}

const everyCut = (bytes: Buffer) => [
  ...Array.from(bytes, (_, at) => [bytes.subarray(0, at), bytes.subarray(at)]),
  Array.from(bytes, (byte) => Buffer.from([byte])),
];

describe('requests', () => {
  test.each([false, true])('every field is where the layout puts it (EBCDIC: %s)', (inEbcdic) => {
    const fields = { f1: 0x80, f2: 0x40, f3: 0x09, f5: 0x40, timer: 0x2c, socket: 0x10, datastore: 'IMS9' };
    const signOn = { user: 'USER1', group: 'GROUP1', password: 'PW#1', queue: 'RPLY' };
    const segments = [hex('010203'), hex('04')];
    const encoding = inEbcdic ? 'ebcdic' : 'ascii';
    const values = {
      ...fields,
      ...signOn,
      exit: 'SAMPL1',
      encoding,
      type: 'send-only-ack',
      clientId: 'C1',
      segments,
    } as const;
    const bytes = request({ ...fields, ...signOn, ebcdic: inEbcdic, type: 'K', id: 'C1', data: segments });
    expect(buildRequest(values)).toEqual(bytes);
    expect(parseRequest(bytes)).toMatchObject(values);
  });

  test.each([
    [{}, '005000'],
    [{ application: 'APPL' }, '005800'],
    [{ queue: 'Q' }, '006001'],
    [{ modName: 'MOD' }, '00a003'],
  ])('the header is as short as %o allows', (fields, lengthAndLevel) => {
    const bytes = buildRequest({ ...EBCDIC, type: 'ack', ...fields });
    expect(bytes.toString('hex', 4, 7)).toBe(lengthAndLevel);
    expect(parseRequest(bytes)).toMatchObject(fields);
  });

  test('LL counts its own four bytes, up to 32767', () => {
    const build = (length: number) =>
      buildRequest({ ...EBCDIC, type: 'send-receive', segments: [Buffer.alloc(length)] });
    expect(build(32763).toString('hex', 84, 88)).toBe('7fff0000');
    expect(() => build(32764)).toThrow(/records: 32764 bytes do not fit/);
    expect(() => build(0)).toThrow(/empty record/);
  });

  test('a bad password is refused without being quoted', () => {
    expect(() => buildRequest({ ...EBCDIC, type: 'ack', password: 'TOOLONGPW' })).toThrow(
      /^password: is longer than 8 characters$/,
    );
  });

  test('a stream is framed the same wherever it is cut', () => {
    const messages = [
      request({ data: ['ONE', 'TWO'] }),
      request({ type: 'A' }),
      request({ ebcdic: true, data: 'X' }),
    ];
    for (const chunks of everyCut(Buffer.concat(messages)))
      expect(framesOf(new RequestFramer(), chunks)).toEqual(messages);
  });

  test('any request survives the round trip', () => {
    const requests = fc.record({
      clientId: names,
      user: names,
      password: names,
      queue: names,
      segments: records,
      f3: fc.nat(255),
    });
    fc.assert(
      fc.property(dialects, requests, (dialect, fields) => {
        const values = { ...dialect, ...fields, type: 'send-only' as const };
        expect(parseRequest(buildRequest(values))).toMatchObject(values);
      }),
      SEEDED,
    );
  });
});

describe('replies', () => {
  const named = withLength(
    segment(ebcdic('*REQMOD*IVTNO   ')),
    segment(ebcdic('*GENCID*HWS00001')),
    segment(hex('c1'), 0x0300),
    segment(ebcdic('*CSMOKY*'), 0x7002),
  );

  test('names, data with a ZZ, flags and the protocol level', () => {
    expect(parseReply(named, EBCDIC)).toEqual({
      kind: 'output',
      flags: 0x60,
      level: 2,
      modName: 'IVTNO',
      clientId: 'HWS00001',
      segments: [hex('c1')],
    });
  });

  test('a structure that was not asked for, or is out of place, is data', () => {
    expect(parseReply(named, EBCDIC, 0)).toMatchObject({ modName: undefined, segments: { length: 3 } });
    expect(parseReply(output(['*REQSTS*12345678', '*CSMOKY*']), EBCDIC)).toMatchObject({
      kind: 'output',
      segments: { length: 2 },
    });
  });

  test('a status, both ways', () => {
    const value = { kind: 'status', flags: 0, detail: 8, returnCode: 8, reason: 0x28 } as const;
    expect(parseReply(status(8, 0x28, 8), EBCDIC)).toEqual(value);
    expect(buildReply(value, BARE)).toEqual(status(8, 0x28, 8).subarray(4));
  });

  test.each([EBCDIC, BARE])('a $exit stream is framed the same wherever it is cut', (dialect) => {
    const replies = [output(['FIRST', '', 'OK', '*REQSTS*12345678']), status(0x28, 0x19), output([])];
    const messages = replies.map((reply) => reply.subarray(dialect === BARE ? 4 : 0));
    for (const chunks of everyCut(Buffer.concat(messages)))
      expect(framesOf(new ReplyFramer(dialect), chunks)).toEqual(messages);
  });

  test('the other exit’s framing is refused, not misread', () => {
    expect(() => framesOf(new ReplyFramer(BARE), [output(['A'])])).toThrow(/LL: 0 is out of range/);
    expect(() => framesOf(new ReplyFramer(EBCDIC), [hex('7fffffff')])).toThrow(/LLLL/);
  });

  test('any output survives the round trip', () => {
    fc.assert(
      fc.property(dialects, records, names, (dialect, segments, modName) => {
        const reply = { kind: 'output', flags: 0x20, level: 2, modName, segments } as const;
        const [frame] = framesOf(new ReplyFramer(dialect), [buildReply(reply, dialect)]);
        expect(parseReply(frame!, dialect)).toEqual(reply);
      }),
      SEEDED,
    );
  });
});

test('damaged messages give a value or a CodecError, and nothing else', () => {
  const samples = [
    request({ data: ['ONE', 'TWO'] }),
    output(['A', 'BB']),
    output(['A']).subarray(4),
    status(8, 0x38),
  ];
  const damage = fc.array(fc.tuple(fc.nat(130), fc.constantFrom(0, 1, 4, 12, 20, 0x50, 0x7f, 0xff)), {
    maxLength: 4,
  });
  fc.assert(
    fc.property(fc.constantFrom(...samples), damage, fc.nat(200), (sample, changes, length) => {
      const bytes = Buffer.from(sample.subarray(0, length));
      for (const [at, byte] of changes) bytes[at % sample.length] = byte;
      const readers = [
        () => describeRequest(parseRequest(bytes)),
        () => framesOf(new RequestFramer(), [bytes]).map(parseRequest),
        () => maskPasswords(bytes),
        ...[EBCDIC, BARE].flatMap((dialect) => [
          () => describeReply(parseReply(bytes, dialect)),
          () => framesOf(new ReplyFramer(dialect), [bytes]),
        ]),
      ];
      for (const read of readers) {
        try {
          read();
        } catch (error) {
          expect(error).toBeInstanceOf(CodecError);
        }
      }
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});

describe('passwords', () => {
  const stream = (password: string) =>
    Buffer.concat([request({ password, data: 'ONE' }), request({ password, type: 'A' })]);

  test('are masked wherever the stream is cut, and nothing else is', () => {
    const bytes = stream('SECRET99');
    for (const chunks of everyCut(bytes)) {
      const mask = new PasswordMask();
      expect(Buffer.concat(chunks.map((chunk) => mask.apply(chunk)))).toEqual(stream('\x5c'.repeat(8)));
    }
    expect(bytes).toEqual(stream('SECRET99'));
  });

  test('stay hidden after a length that cannot be true', () => {
    expect(maskPasswords(Buffer.concat([hex('00000005 00'), stream('SECRET99')])).includes('SECRET99')).toBe(
      false,
    );
  });

  test('are left out of a description', () => {
    expect(
      describeRequest(
        parseRequest(request({ id: 'C1', user: 'U1', password: 'SECRET99', f3: 1, data: 'X' })),
      ),
    ).toBe(
      'send-receive *SAMPL1* ascii datastore=IMS1 clientId=C1 user=U1 timer=30000ms socket=persistent commit-mode1 confirm',
    );
  });
});
