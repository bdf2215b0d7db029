// A private Redis belongs to one gateway at a time. The lock is a port, since that ends with its holder however it dies.
import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { link, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, messageOf } from '../../src/core/errors.js';
import { digest } from '../keys.js';

export const LOOPBACK = '127.0.0.1';
/** Below the ports that the kernel hands out, so that no passing connection takes one during a restart. */
const PORTS = { from: 20_000, to: 32_000 };
const PROBE_MS = 1000;
/** A gateway that was just killed may take a moment to lose its port. */
const LOCK_PATIENCE_MS = 500;
const RETRY_MS = 50;

/** Kept, so that consumers find the server again after a restart. */
interface Identity {
  port: number;
  lockPort: number;
  password: string;
}

async function listen(port: number, greeting = ''): Promise<net.Server | undefined> {
  const server = net.createServer((socket) => socket.on('error', () => undefined).end(greeting));
  return once(server.listen(port, LOOPBACK), 'listening').then(
    () => server.unref(),
    () => undefined,
  );
}

export async function isFree(port: number): Promise<boolean> {
  const server = await listen(port);
  if (server) await once(server.close(), 'close');
  return server !== undefined;
}

export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(PORTS.from, PORTS.to);
    if (await isFree(port)) return port;
  }
  throw new GatewayError('unavailable', `cannot listen on any port of ${LOOPBACK} for the private Redis`);
}

/** What the program on that port says first; nothing if there is none. */
async function probe(port: number, question = ''): Promise<string> {
  const socket = net.connect(port, LOOPBACK).on('error', () => undefined);
  socket.write(question);
  try {
    return String(await once(socket, 'data', { signal: AbortSignal.timeout(PROBE_MS) }));
  } catch {
    return '';
  } finally {
    socket.destroy();
  }
}

export function inUse(directory: string): GatewayError {
  const advice = 'give this one another --data-dir, or let both share a Redis with --redis URL';
  return new GatewayError('unavailable', `another gateway is using ${path.dirname(directory)}: ${advice}`);
}

export async function isInUse(directory: string): Promise<boolean> {
  const text = await readFile(path.join(directory, 'identity.json'), 'utf8').catch(() => undefined);
  if (text === undefined) return false;
  const { port, lockPort, password } = JSON.parse(text) as Identity;
  return (await probe(lockPort)) === digest(password) || answers(port, password);
}

/** Whether the Redis that has this password is on that port. */
export async function answers(port: number, password: string): Promise<boolean> {
  return (await probe(port, `AUTH ${password}\r\nPING\r\n`)).startsWith('+OK\r\n+PONG');
}

export class DirectoryLock {
  #server?: net.Server;

  private constructor(
    private readonly file: string,
    public identity: Identity,
  ) {}

  static async take(directory: string): Promise<DirectoryLock> {
    const file = path.join(directory, 'identity.json');
    const password = randomBytes(24).toString('hex');
    const lock = new DirectoryLock(file, { port: await freePort(), lockPort: await freePort(), password });
    try {
      await mkdir(directory, { recursive: true, mode: 0o700 });
      // A link is refused if the file exists, so of two first starts one wins.
      await lock.#save(link).catch((error: NodeJS.ErrnoException) => {
        if (error.code !== 'EEXIST') throw error;
      });
      lock.identity = JSON.parse(await readFile(file, 'utf8')) as Identity;
    } catch (cause) {
      throw new GatewayError('unavailable', `cannot use ${file}: ${messageOf(cause)}`, { cause });
    }
    await lock.#hold(directory);
    return lock;
  }

  async change(ports: Partial<Identity>): Promise<void> {
    this.identity = { ...this.identity, ...ports };
    await this.#save(rename);
  }

  release(): void {
    this.#server?.close();
  }

  async #hold(directory: string): Promise<void> {
    const greeting = digest(this.identity.password);
    const patience = performance.now() + LOCK_PATIENCE_MS;
    while (!(this.#server = await listen(this.identity.lockPort, greeting))) {
      if (performance.now() < patience) await sleep(RETRY_MS);
      else if ((await probe(this.identity.lockPort)) === greeting) throw inUse(directory);
      else await this.change({ lockPort: await freePort() });
    }
  }

  async #save(publish: (from: string, to: string) => Promise<void>): Promise<void> {
    const draft = `${this.file}.${randomBytes(6).toString('hex')}`;
    await writeFile(draft, JSON.stringify(this.identity), { mode: 0o600, flush: true });
    await publish(draft, this.file).finally(() => rm(draft, { force: true }));
  }
}
