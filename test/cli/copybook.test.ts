import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { lu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

function file(name: string, content: string | Buffer) {
  writeFileSync(path.join(scratch.path, name), content);
  return path.join(scratch.path, name);
}

const order = file(
  'order.cpy',
  `       01  ORDER-REC.
           05  TOTAL  PIC S9V99 COMP-3.
           05  N      PIC 9.
           05  CODES  PIC X OCCURS 0 TO 3 DEPENDING ON N.`,
);
const lines = '{"TOTAL":"-1.25","N":1,"CODES":["A"]}\n{"TOTAL":"0.00","N":0,"CODES":[]}\n';
const copybook = (args: string[], input?: string | Buffer) => lu61(['copybook', ...args], input);

test('layout gives offsets and lengths', () => {
  const { records } = JSON.parse(copybook(['layout', order, '--json']).stdout);
  expect(records).toMatchObject([{ name: 'ORDER-REC', maxLength: 6 }]);
  expect(records[0].fields[2]).toMatchObject({ name: 'CODES', offset: 3, length: 1, occurs: { max: 3 } });
  expect(copybook(['layout', '-'], '05 A PIC X. 05 B PIC 9(4) COMP.').stdout).toMatch(
    / 1 +2 +05 B +PIC 9\(4\) COMP\n/,
  );
});

test.each([
  [[], '125df1c1 000cf0'],
  [['--record-length', '7'], '125df1c1404040 000cf040404040'],
  [['--rdw'], '00080000125df1c1 00070000000cf0'],
])('records follow one another with %j', (options, hex) => {
  const bytes = Buffer.from(hex.replaceAll(' ', ''), 'hex');
  expect(
    copybook(['encode', order, ...options], `\ufeff${lines.replaceAll('\n', '\r\n\r\n')}`).bytes,
  ).toEqual(bytes);
  expect(copybook(['decode', order, '-', ...options], bytes)).toMatchObject({ status: 0, stdout: lines });
});

test('a file of many chunks comes back whole', () => {
  const many = lines.repeat(100_000);
  const { bytes } = copybook(['encode', order, file('many.jsonl', many)]);
  expect(copybook(['decode', order, file('many.bin', bytes)]).stdout === many).toBe(true);
});

test('a long JSON number is exact, and --ccsid and --record apply', () => {
  const source = file('two.cpy', '01 A PIC X. 01 B. 05 BIG PIC 9(19) COMP-3. 05 EURO PIC X.');
  const { bytes } = copybook(
    ['encode', source, '--record', 'b', '--ccsid', '1140'],
    '{"BIG":9007199254740993001,"EURO":"€"}',
  );
  expect(bytes.toString('hex')).toBe('9007199254740993001f9f');
});

test.each([
  [
    'decode',
    [],
    Buffer.from('125df012ddf0', 'hex'),
    /record 2 \(from byte 3 of the file\): TOTAL: .* at byte 0/,
  ],
  ['decode', [], Buffer.from('125df0125d', 'hex'), /record 2 .*N: the data ends/],
  ['decode', ['--rdw'], Buffer.from('00070000125df000020000', 'hex'), /record 2 .*not an RDW/],
  ['encode', [], '{}\n\n{"TOTAL":10}', /record 2 \(line 3\): TOTAL: is too large/],
  ['encode', [], '{}\n{"TOTAL":', /record 2 \(line 2\): not valid JSON/],
  ['encode', ['--record-length', '3'], '{}\n{"CODES":["A"]}', /record 2 .*takes 4 bytes/],
])('%s %j names the record at fault, after writing the one before', (command, options, input, message) => {
  const { status, bytes, stderr } = copybook([command, order, ...options], input);
  expect({ status, lines: stderr.trimEnd().split('\n') }).toEqual({
    status: 1,
    lines: [expect.stringMatching(message)],
  });
  expect(bytes.length).toBeGreaterThan(0);
});

test('a bad copybook is status 1, and wrong usage status 2', () => {
  const { status, stderr } = copybook(['layout', file('bad.cpy', '01 R.\n05 A PIC Q.')]);
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: expect.stringMatching(/bad.cpy line 2: the picture "Q"/),
  });
  expect(copybook(['decode', order, '--rdw', '--record-length', '5']).status).toBe(2);
});

test('schema and types describe the record', () => {
  expect(JSON.parse(copybook(['schema', order]).stdout)).toMatchObject({
    title: 'ORDER-REC',
    type: 'object',
  });
  expect(copybook(['types', order, '--camel-case']).stdout).toMatch(
    /interface OrderRec {[^]*"codes": string\[\];/,
  );
});
