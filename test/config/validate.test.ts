import { expect, test } from 'vitest';
import { z } from 'zod';
import { validate } from '../../src/config/validate.js';

test('a long list is looked at only as far as its first fault', () => {
  let seen = 0;
  const schema = z.object({ records: z.array(z.custom((value) => (seen++, value === 'A'), 'not A')) });
  const records = ['A', ...Array(100_000).fill(0)];
  expect(() => validate(schema, { records })).toThrow('records[1]: not A');
  expect(seen).toBe(2);
});
