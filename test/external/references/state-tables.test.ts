import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, SHARED } from '../../support/files.js';

const read = (...parts: string[]) => JSON.parse(readFileSync(path.join(...parts), 'utf8'));

test('the shipped state tables are the reference ones', () => {
  expect(read(ROOT, 'fixtures/conform/state-tables.json')).toEqual(
    read(SHARED, 'conformance/state-tables.json'),
  );
});
