import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { lu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

test('converts standard input', () => {
  const { status, bytes } = lu61(
    ['convert', '--from', 'utf-8', '--to', 'IBM-1047', '--swap-newline'],
    '\ufeff[é\n',
  );
  expect([status, bytes.toString('hex')]).toEqual([0, 'ad5115']);
});

test('a file of many chunks keeps its shifts and characters whole', () => {
  const file = path.join(scratch.path, 'text');
  const text = 'A一一'.repeat(200_000);
  writeFileSync(file, text);
  const { bytes } = lu61(['convert', '--from', 'utf-8', '--to', '930', file]);
  expect(bytes.equals(Buffer.from('c10e454145410f'.repeat(200_000), 'hex'))).toBe(true);
  writeFileSync(file, bytes);
  expect(lu61(['convert', '--from', '930', '--to', 'utf-8', file]).stdout === text).toBe(true);
});

test('a fault is one line with its offset, unless substitution is asked for', () => {
  const [args, input] = [['convert', '--from', 'utf-8', '--to', '37', '-'], `${'a'.repeat(300_000)}€`];
  expect(lu61(args, input)).toMatchObject({
    status: 1,
    stderr: 'lu61: CCSID 37 has no character U+20AC at byte 300000\n',
  });
  expect(lu61([...args, '--substitute'], input).bytes.at(-1)).toBe(0x3f);
});

test.each([
  [['--from', '38', '--to', '37'], 1, '"38" is not a known code page'],
  [['--from', '37', '--to', '500', 'absent.txt'], 1, 'cannot read absent.txt: no such file'],
  [['--from', '37', '--to', '500', '.'], 1, 'it is a directory'],
  [['--from', '37'], 2, '--to'],
])('%j is refused', (args, status, message) => {
  expect(lu61(['convert', ...args], '')).toMatchObject({ status, stderr: expect.stringContaining(message) });
});
