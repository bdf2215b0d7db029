import { readdirSync } from 'node:fs';
import path from 'node:path';
import { defineConfig } from 'vitest/config';
import { canStartProcess } from './scripts/starts-process.js';
import { ROOT } from './test/support/files.js';
import { LEFT_OUT } from './test/support/left-out.js';

// Generous: the limits catch a hang, and no test measures speed.
const limits = { testTimeout: 60_000, hookTimeout: 60_000 };

const tests = readdirSync(path.join(ROOT, 'test'), { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts') && !file.includes('node_modules'))
  .map((file) => `test/${file.replaceAll(path.sep, '/')}`);

function projectOf(file: string): string {
  if (file.startsWith('test/external/')) return 'external';
  return canStartProcess(path.join(ROOT, file)) ? 'processes' : 'quick';
}

/** The suites of LU6.1 and APPC, which run a second time with their sessions on Enterprise Extender. */
const OVER_EE = [
  'conversation/appc',
  'conversation/lu61',
  'conversation/http',
  'services/converse',
  'services/ims-services',
  'messaging/starts',
  'messaging/replies',
  'messaging/doubt',
  'messaging/went-back',
  'units/units',
  'syncpoint/kill',
  'instances/sharing',
  'inbound/bridges/pairs',
].map((name) => `test/${name}.test.ts`);

const project = (name: string, settings = {}) => ({
  test: { ...limits, name, include: tests.filter((file) => projectOf(file) === name), ...settings },
});

export default defineConfig({
  test: {
    projects: [
      // Its files share a worker, since a new one for each file would take nearly as long as the tests.
      project('quick', { isolate: false, setupFiles: ['test/support/quick-setup.ts'] }),
      project('processes'),
      project('ee', { include: OVER_EE, env: { LU61_TEST_TRANSPORT: 'ee' } }),
      project('external', { exclude: LEFT_OUT, globalSetup: 'test/support/left-out.ts' }),
    ],
  },
});
