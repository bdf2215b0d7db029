// What is particular to a file. The rules of every log have a suite of their own.
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { FileLog } from '../../src/simulator/state/file-log.js';
import { scratch } from './harness.js';

async function written(...values: string[]) {
  const file = path.join(scratch(), 'log');
  const log = await FileLog.open(file);
  const epoch = await log.claim('k');
  for (const value of values)
    await log.write('k', epoch, [
      { name: 'a', value },
      { name: 'b', value },
    ]);
  await log.close();
  return file;
}

async function reread(file: string) {
  const log = await FileLog.open(file);
  const values = await log.read('k');
  await log.close();
  return Object.fromEntries(values);
}

test('a last write that is cut at any byte is dropped whole', async () => {
  const file = await written('old', 'né\nw');
  const bytes = readFileSync(file);
  for (let end = bytes.lastIndexOf('\n', -2) + 1; end < bytes.length - 1; end++) {
    writeFileSync(file, bytes.subarray(0, end));
    expect(await reread(file)).toEqual({ a: 'old', b: 'old' });
  }
  writeFileSync(file, Buffer.concat([bytes, Buffer.alloc(100)]));
  expect(await reread(file)).toEqual({ a: 'né\nw', b: 'né\nw' });
});

test('damage before the end, or another version, is refused', async () => {
  const file = await written('one', 'two');
  const text = readFileSync(file, 'utf8');
  writeFileSync(file, text.replace('"one"', '"one'));
  await expect(FileLog.open(file)).rejects.toThrow(/damaged at line 5/);
  writeFileSync(file, text.replace('"version":1', '"version":2'));
  await expect(FileLog.open(file)).rejects.toThrow(/not a log of this version/);
});

test('writes of one tick share a line, and the file is compacted', async () => {
  const file = path.join(scratch(), 'log');
  const log = await FileLog.open(file, 2000);
  const epoch = await log.claim('k');
  const write = (n: number) => log.write('k', epoch, [{ name: `n${n % 3}`, value: String(n) }]);
  const lines = () => readFileSync(file, 'utf8').split('\n').length;
  const before = lines();
  await Promise.all([0, 1, 2].map(write));
  expect(lines()).toBe(before + 1);
  for (let n = 3; n < 300; n++) await write(n);
  await log.close();
  expect(statSync(file).size).toBeLessThan(2500);
  expect(await reread(file)).toEqual({ n0: '297', n1: '298', n2: '299' });
});

test('after a failed write no later one succeeds', async () => {
  const file = path.join(scratch(), 'log');
  const log = await FileLog.open(file, 100);
  const epoch = await log.claim('k');
  mkdirSync(`${file}.new`);
  await expect(log.write('k', epoch, [{ name: 'a', value: 'x'.repeat(500) }])).rejects.toThrow(
    /cannot write/,
  );
  await expect(log.write('k', epoch, [{ name: 'b', value: '' }])).rejects.toThrow(/cannot write/);
  await log.close();
});
