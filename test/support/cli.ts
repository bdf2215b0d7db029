import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from './files.js';

export { ROOT, scratchDirectory, SHARED } from './files.js';

/** What `npm run build` writes. The quick tests run without it. */
export const DIST = path.join(ROOT, 'dist');
export const LU61 = path.join(DIST, 'src/cli/main.js');

/** Runs the built command to its end. */
export function lu61(args: string[], input?: string | Buffer) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [LU61, ...args], {
    input,
    maxBuffer: 2 ** 28,
  });
  return { status, bytes: stdout, stdout: stdout.toString(), stderr: stderr.toString() };
}

/** Starts `demo`, `simulate` or `serve` on free ports and waits for its ready line. */
export async function startLu61(args: string[]) {
  const child = spawn(process.execPath, [LU61, ...args, '--port', '0', '--json']);
  const exited = once(child, 'close');
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr = (stderr + chunk).slice(-1_000_000)));
  const [line] = await Promise.race([
    once(createInterface(child.stdout), 'line'),
    exited.then(() => Promise.reject(new Error(`lu61 ${args[0]} ended before it was ready: ${stderr}`))),
  ]);
  return {
    ready: JSON.parse(line),
    child,
    stderr: () => stderr,
    stop: async (signal: NodeJS.Signals = 'SIGTERM') => {
      child.kill(signal);
      return (await exited)[0];
    },
  };
}
