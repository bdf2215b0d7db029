import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export interface Child {
  /** Its first line of output. */
  ready: Record<string, string>;
  pid: number;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Runs a built script, named relative to this folder, until it prints its line of JSON. */
export async function startChild(
  script: string,
  args: string[] = [],
  nodeFlags: string[] = [],
): Promise<Child> {
  const file = fileURLToPath(new URL(script, import.meta.url));
  const child = spawn(process.execPath, [...nodeFlags, file, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
  let log = '';
  child.stderr.on('data', (chunk: Buffer) => (log = (log + chunk.toString()).slice(-2000)));
  const exited = once(child, 'close');
  const failed = exited.then(() => Promise.reject(new Error(`${script} ended before it was ready: ${log}`)));
  const [line] = (await Promise.race([once(createInterface(child.stdout), 'line'), failed])) as [string];
  return {
    ready: JSON.parse(line) as Record<string, string>,
    pid: child.pid ?? 0,
    async stop(signal) {
      child.kill(signal);
      await exited;
    },
  };
}

export function startLu61(...args: string[]): Promise<Child> {
  return startChild('../src/cli/main.js', [...args, '--port', '0', '--json']);
}

export function residentMegabytes({ pid }: Child): number {
  return Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)])) / 1024;
}
