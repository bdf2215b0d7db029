// Every code and every Unicode character, against ICU. Each is on a line of its own. uconv leaves the line
// empty where it has no mapping, and we must then refuse too.
import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { CCSIDS, codePage } from '../../codecs/ebcdic/index.js';

const NOT_IN_ICU = [924, 9127];
const range = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, at) => first + at);

const CHARACTERS = [...range(0, 0xd7ff), ...range(0xe000, 0x10ffff)].map((point) =>
  String.fromCodePoint(point),
);
const ALL_TEXT = `${CHARACTERS.filter((character) => character !== '\n').join('\n')}\n`;
const ALL_UTF8 = Buffer.from(ALL_TEXT);

const SINGLES = range(0, 0xff).filter((byte) => byte !== 0x25);
const MIXED_LINES = Buffer.from([
  ...SINGLES.flatMap((byte) => [byte, 0x0f, 0x25]),
  ...range(0x40, 0xff).flatMap((lead) =>
    range(0x40, 0xff).flatMap((trail) => [0x0e, lead, trail, 0x0f, 0x25]),
  ),
]);
const SINGLE_LINES = Buffer.from(SINGLES.flatMap((byte) => [byte, 0x25]));

function uconv(from: string, to: string, input: Buffer, callback = 'skip') {
  return execFileSync('uconv', ['-f', from, '-t', to, '--callback', callback], { input, maxBuffer: 2 ** 26 });
}

/** The first lines that differ, since a diff of a million would say nothing. */
function differences(ours: string[], theirs: string[]) {
  expect(ours).toHaveLength(theirs.length);
  const found = [];
  for (let line = 0; line < ours.length && found.length < 5; line++) {
    if (ours[line] !== theirs[line]) found.push({ line, ours: ours[line], theirs: theirs[line] });
  }
  return found;
}

describe.each(CCSIDS.filter((ccsid) => !NOT_IN_ICU.includes(ccsid)))('CCSID %i', (ccsid) => {
  const icu = `ibm-${ccsid}`;
  const lenient = codePage(ccsid, { substitute: true });
  const codes = lenient.kind === 'mixed' ? MIXED_LINES : SINGLE_LINES;

  test('decodes every code as uconv does', () => {
    const ours = lenient.decode(codes).replaceAll('\ufffd', '');
    expect(differences(ours.split('\n'), uconv(icu, 'utf-8', codes).toString().split('\n'))).toEqual([]);
  });

  test('encodes every character as uconv does', () => {
    const lines = (bytes: Buffer) => bytes.toString('latin1').split('\x25');
    const substitutes = ['\x3f', '\x0e\xfe\xfe\x0f'];
    const realSubstitute = ALL_TEXT.indexOf('\x1a') / 2;
    const ours = lines(lenient.encode(ALL_TEXT)).map((line, at) =>
      substitutes.includes(line) && at !== realSubstitute ? '' : line,
    );
    expect(differences(ours, lines(uconv('utf-8', icu, ALL_UTF8)))).toEqual([]);
  });

  test('converts running text as uconv does, without substitution', () => {
    const text = uconv(icu, 'utf-8', codes).toString().replaceAll('\n', '');
    const bytes = uconv('utf-8', icu, Buffer.from(text), 'stop');
    expect(codePage(ccsid).encode(text).equals(bytes)).toBe(true);
    expect(codePage(ccsid).decode(bytes) === uconv(icu, 'utf-8', bytes, 'stop').toString()).toBe(true);
  });
});

test.each([37, 1047, 1140])('the swapped CCSID %i is ICU’s swaplfnl', (ccsid) => {
  const bytes = Buffer.from(range(0, 0xff));
  const theirs = uconv(`ibm-${ccsid},swaplfnl`, 'utf-8', bytes).toString();
  expect(codePage(ccsid, { swapNewline: true }).decode(bytes)).toBe(theirs);
});

test('CCSID 924 has exactly the characters of ISO 8859-15', () => {
  const bytes = Buffer.from(range(0, 0xff));
  expect([...codePage(924).decode(bytes)].sort()).toEqual(
    [...uconv('iso-8859-15', 'utf-8', bytes).toString()].sort(),
  );
});
