import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export interface Child {
  /** Its first line of output. */
  ready: Record<string, string>;
  pid: number;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Debian puts nginx in /usr/sbin, which is not on a user's PATH. */
export function findProgram(name: string, debianPackage: string): string {
  const directories = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin'];
  const found = directories.map((directory) => path.join(directory, name)).find(existsSync);
  if (found) return found;
  throw new Error(`${name} is not installed. On Debian or Ubuntu: apt-get install ${debianPackage}`);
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
