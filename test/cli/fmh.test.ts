import { expect, test } from 'vitest';
import { lu61 } from '../support/cli.js';

const ATTACH = '150502020102000106C9E2C3C5C4E305E3D9C1D5F1';

test('build prints the header of the layout tables', () => {
  expect(lu61(['fmh', 'build', '--process', 'ISCEDT', '--resource', 'TRAN1'])).toMatchObject({
    status: 0,
    stdout: `${ATTACH}\n`,
  });
});

test('parse gives back every option of build', () => {
  const options = {
    process: 'MID1',
    resource: 'TRAN',
    rprocess: 'RP',
    rresource: 'RR',
    queue: 'Q',
    iutype: 0,
    datastr: 3,
    recfm: 4,
  };
  const built = lu61([
    'fmh',
    'build',
    ...Object.entries(options).flatMap(([name, value]) => [`--${name}`, `${value}`]),
  ]);
  expect(JSON.parse(lu61(['fmh', 'parse', '-', '--json'], built.stdout).stdout)).toEqual([
    { kind: 'attach', ...options },
  ]);
});

test('parse tells each header in words, from hex with blanks', () => {
  expect(lu61(['fmh', 'parse', '0a 85 0202 01 02 00 01 01 01', '0807086400000005', 'C1']).stdout).toBe(
    [
      'ATTACH process=<SYSMSG> iutype=1 (one chain) datastr=0 (component 1) recfm=1 (VLVB)',
      'ERROR sense=08640000 (function abort (abend); do not send it again) sequence=5',
      'then 1 byte of data\n',
    ].join('\n'),
  );
});

test.each([
  [['build', '--process', 'NINECHARS'], /process: has 9 characters; the limit is 8/],
  [['build', '--recfm', '2'], /recfm: must be 1 \(VLVB\) or 4/],
  [['build', '--datastr', 'one'], /datastr: must be a number/],
  [['parse', '15zz'], /"z" is not a hex digit/],
  [['parse', '150'], /odd number/],
  [['parse', ATTACH.slice(0, 20)], /length of 21.*sense 10086000/],
])('%j fails with one line', (args, words) => {
  const { status, stdout, stderr } = lu61(['fmh', ...args]);
  expect([status, stdout, stderr.split('\n').length]).toEqual([1, '', 2]);
  expect(stderr).toMatch(words);
});
