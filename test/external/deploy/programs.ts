import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import path from 'node:path';
import { onTestFailed, onTestFinished } from 'vitest';
import { ROOT } from '../../support/files.js';

export const deployFile = (name: string) => path.join(ROOT, 'deploy', name);
export const PATIENT = { timeout: 120_000, interval: 250 };

export async function freeAddress() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

export function run(program: string, args: string[], input?: string) {
  const { error, status, stdout, stderr } = spawnSync(program, args, { input, encoding: 'utf8' });
  if (error) throw new Error(`${program} is needed; .ci/run says where it comes from`, { cause: error });
  return { status, stdout, stderr };
}

/** It runs until the test ends. */
export async function startServer(program: string, flags: Record<string, string>) {
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-2000)));
  await once(child, 'spawn');
  const closed = once(child, 'close');
  onTestFailed(() => console.error(`${program}: ${log}`));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
}
