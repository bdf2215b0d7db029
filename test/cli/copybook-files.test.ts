import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { lu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

function file(name: string, content: string | Buffer) {
  const full = path.join(scratch.path, name);
  mkdirSync(path.dirname(full), { recursive: true });
  writeFileSync(full, content);
  return full;
}

const copybook = (args: string[], input?: string | Buffer) => lu61(['copybook', ...args], input);
const bytes = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const pair = file('pair.cpy', '01 R. 05 ID PIC X(4). 05 NAME PIC X(8).');
const ANN = '{"ID":"A001","NAME":"ANN"}\n';

test('layout shows padding, and what it inferred', () => {
  const include = file(
    'in.inc',
    ' 2 LL FIXED BIN(31), 2 ZZ FIXED BIN(15), 2 TRANCODE CHAR(9),\n 2 N FIXED BIN(31),',
  );
  const { stdout, stderr } = copybook(['layout', include]);
  expect(stdout).toMatch(/ 15 +1 +\(padding\)\n +16 +4 +02 N +FIXED BINARY\(31\)/);
  expect(stdout).toContain('LL and ZZ are LL, ZZ');
  expect(stderr).toContain('--alignment unaligned');
  const [record] = JSON.parse(
    copybook(['layout', include, '--json', '--alignment', 'unaligned']).stdout,
  ).records;
  expect(record).toMatchObject({ language: 'PL/I', maxLength: 19, padding: [] });
});

test('a member is the copybook, not a program or an include of the same name', () => {
  const main = file('src/MAIN.cbl', '01 R.\n COPY GETCUST.');
  file(
    'src/GETCUST.cbl',
    'IDENTIFICATION DIVISION.\nPROGRAM-ID. GETCUST.\nDATA DIVISION.\nLINKAGE SECTION.\n01 X PIC X(4).',
  );
  file('src/GETCUST.inc', ' 2 A CHAR(7);');
  const copyPath = ['--copy-path', path.dirname(file('copy/GETCUST.cpy', '05 A PIC X(24).'))];
  expect(copybook(['layout', main, ...copyPath]).stdout).toContain('R: 24 bytes');
  expect(
    copybook(['layout', file('src/main.pli', ' DCL 1 R, %INCLUDE GETCUST;'), ...copyPath]).stdout,
  ).toContain('R: 7 bytes');
});

test('blocks are read, or named as the cause', () => {
  const record = '00100000 C1F0F0F1 C1D5D540 40404040';
  const blocks = bytes(`00240000 ${record} ${record} 80000014 ${record}`);
  expect(copybook(['decode', pair, '--bdw'], blocks).stdout).toBe(ANN.repeat(3));
  expect(copybook(['decode', pair, '--bdw'], blocks.subarray(0, 20)).stderr).toContain(
    'before its block does',
  );
  const block = copybook(['encode', pair, '--bdw'], ANN).bytes;
  expect(block).toEqual(bytes(`00140000 ${record}`));
  expect(copybook(['decode', pair, '--rdw'], block)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('--bdw'),
  });
});

test('a table that is stored at full size', () => {
  const table = file('t.cpy', '01 R. 05 N PIC 9.\n05 A PIC XX OCCURS 0 TO 3 DEPENDING ON N. 05 T PIC XX.');
  const data = bytes('F1 C1C1 40404040 E9E9');
  expect(copybook(['decode', table, '--tables', 'full'], data).stdout).toBe('{"N":1,"A":["AA"],"T":"ZZ"}\n');
  expect(copybook(['decode', table, '--record-length', '9'], data).stderr).toContain('--tables full');
});

test('ASCII lines, with leading blanks and signs', () => {
  const money = file('m.cpy', '01 R. 05 N PIC S9(3). 05 T PIC X(4).');
  const ascii = ['--ascii', '--lines'];
  const lines = '{"N":-12,"T":"AB"}\n{"N":7,"T":""}\n';
  expect(copybook(['decode', money, ...ascii, '--leading-blanks', 'zero'], '01rAB\r\n  7').stdout).toBe(
    lines,
  );
  expect(copybook(['decode', money, ...ascii], '  7').stderr).toContain('--leading-blanks zero');
  expect(copybook(['encode', money, ...ascii], lines).stdout).toBe('01rAB  \n007    \n');
  expect(copybook(['decode', pair], 'A001ANN     ').stderr).toContain('give --ascii');
});

test('several record types in one file', () => {
  const types = file('types.cpy', '01 HEAD. 05 K PIC X. 05 N PIC 99.\n01 ITEM. 05 K PIC X.');
  const rules = ['--record-when', 'HEAD:K=H', '--record-when', 'ITEM'];
  const lines = '{"HEAD":{"K":"H","N":1}}\n{"ITEM":{"K":"I"}}\n';
  expect(copybook(['decode', types, ...rules], bytes('C8F0F1 C9')).stdout).toBe(lines);
  expect(copybook(['encode', types, ...rules], lines).bytes).toEqual(bytes('C8F0F1 C9'));
  expect(copybook(['encode', types, ...rules], '{"ITEM":{"K":"H"}}').stderr).toContain(
    'would be read as HEAD',
  );
  expect(copybook(['decode', types], bytes('C9')).stderr).toContain('--record-when');
});

test('a copybook in Shift-JIS', () => {
  const book = file(
    'sjis.cpy',
    Buffer.concat([Buffer.from('01 R. 05 '), bytes('8E8196BC'), Buffer.from(' PIC X.')]),
  );
  expect(copybook(['layout', book]).stderr).toContain('--source-encoding');
  expect(copybook(['layout', book, '--source-encoding', 'shift_jis']).stdout).toContain('05 氏名');
});

test.each([
  [`[${ANN}]`, 'a JSON array'],
  [ANN.replace('\n', '\r').repeat(2), 'CR alone'],
  ['{\n"ID": "A"\n}', 'does not end on its line'],
  [Buffer.from(`\ufeff${ANN}`, 'utf16le'), 'UTF-16'],
  ['{"ID":null}', '--null-values default'],
])('encode says what is wrong with %j', (input, cause) => {
  expect(copybook(['encode', pair], input)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  });
});
