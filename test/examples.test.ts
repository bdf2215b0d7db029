import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { LU61 } from './support/cli.js';
import { ROOT } from './support/files.js';

const EXAMPLES = path.join(ROOT, 'examples');
const node = (args: string[], options: object) =>
  spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 55_000, ...options });
const tests = readdirSync(EXAMPLES, { recursive: true, encoding: 'utf8' }).filter((file) =>
  file.endsWith('.test.js'),
);

test.each(tests)('%s passes', (file) => {
  const { status, stdout, stderr } = node(['--test-reporter=tap', path.basename(file)], {
    cwd: path.join(EXAMPLES, path.dirname(file)),
  });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/^# pass [1-9]/m);
});

test("the container's configuration is valid", () => {
  const env = { LU61_API_KEY: 'sixteen-characters' };
  expect(node([LU61, 'check'], { cwd: path.join(EXAMPLES, 'docker'), env }).stdout).toContain('is valid');
});
