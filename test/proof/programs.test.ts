import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { DIST } from '../support/cli.js';

test('keyed calls and starts run once through one fault of each kind', { timeout: 240_000 }, async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    path.join(DIST, 'proof/programs.js'),
    '--work',
    '175',
  ]);
  expect(stdout).toMatch(
    /^175 of 175 ran once[^]*Redis killed: 1[^]*gateway killed: 1[^]*simulator killed: 1/,
  );
});
