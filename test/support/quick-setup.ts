// Runs before each file of the quick project.
import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { afterAll, afterEach, expect, vi } from 'vitest';

// The files share a worker, but no state of our own modules.
vi.resetModules();

// A test that starts a process fails, even if it catches the error.
const started: string[] = [];

for (const name of ['spawn', 'spawnSync', 'exec', 'execSync', 'execFile', 'execFileSync', 'fork']) {
  (childProcess as any)[name] = (program: string) => {
    started.push(program);
    throw new Error(`a quick test may not start a process: ${program}`);
  };
}
syncBuiltinESMExports();

const check = () => expect(started.splice(0), 'processes that a quick test tried to start').toEqual([]);
afterEach(check);
afterAll(check);
