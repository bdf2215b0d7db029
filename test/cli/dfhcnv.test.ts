import path from 'node:path';
import { expect, test } from 'vitest';
import { lu61 } from '../support/cli.js';
import { ROOT } from '../support/files.js';

const TABLE = path.join(ROOT, 'fixtures/dfhcnv/bank.asm');
const apply = (args: string[], input: string) =>
  lu61(['dfhcnv', 'apply', TABLE, '--name', 'PAYMENT', ...args], Buffer.from(input, 'hex'));

test('lists the entries', () => {
  expect(lu61(['dfhcnv', 'list', TABLE]).stdout).toMatch(/^FC +CUST\* +932 +930 +1 \+ key +21$/m);
});

test('converts one message, or many records', () => {
  expect(apply(['--to', 'server'], '5041424301000000').bytes.toString('hex')).toBe('d7c1c2c300000001');
  expect(apply(['--to', 'client', '--record-length', '4'], 'c1c2c3c4ff010102').bytes.toString('hex')).toBe(
    '41424344ff010201',
  );
});

test('a fault names the record', () => {
  expect(apply(['--to', 'server', '--record-length', '2'], '414141b0')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^lu61: record 2: the field at OFFSET=0: X'B0' .* at byte 1\n$/),
  });
  expect(apply(['--to', 'server', '--record-length', '2'], '414141').stderr).toContain(
    'record 2 has only 1 of 2 bytes',
  );
  expect(apply([], '').status).toBe(2);
});
