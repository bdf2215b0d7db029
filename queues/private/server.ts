import { spawn, type ChildProcess } from 'node:child_process';
import { readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, messageOf } from '../../src/core/errors.js';
import type { Logger } from '../../src/core/logger.js';
import { answers, DirectoryLock, freePort, inUse, isFree, LOOPBACK } from './directory-lock.js';
import type { RedisProgram } from './program.js';

const POLL_MS = 20;
const RESTART_PAUSE_MS = 1000;
/** How long the server of a killed gateway may take to stop. */
const PREDECESSOR_MS = 5000;
const STOP_MS = 5000;

/**
 * The shell becomes the server, and leaves a watchdog on descriptor 3. A line there dismisses it; if the
 * pipe closes without one the gateway has died, and the watchdog stops the server.
 */
const WITH_WATCHDOG = '(read line <&3 || kill $$) & exec "$0" redis.conf 3<&-';

function configuration(port: number, password: string): string {
  return `# Written at every start. Settings of your own go into local.conf.
bind ${LOOPBACK}
port ${port}
requirepass ${password}
appendonly yes
appendfsync always
maxmemory-policy noeviction
save ""
pidfile redis.pid
logfile redis.log
loglevel warning
include local.conf
`;
}

/** A Redis server that lives in the gateway's data directory, for as long as the gateway does. */
export class PrivateRedis {
  #child?: ChildProcess;
  #exited: Promise<unknown> = Promise.resolve();
  #supervising = Promise.resolve();
  #stopping = false;

  private constructor(
    private readonly program: RedisProgram,
    readonly directory: string,
    private readonly lock: DirectoryLock,
    private readonly logger: Logger,
  ) {}

  static async start(program: RedisProgram, directory: string, logger: Logger): Promise<PrivateRedis> {
    const server = new PrivateRedis(program, directory, await DirectoryLock.take(directory), logger);
    try {
      await server.#securePort();
      await server.#launch();
    } catch (error) {
      await server.stop();
      throw error;
    }
    server.#supervising = server.#supervise();
    return server;
  }

  get url(): string {
    const { port, password } = this.lock.identity;
    return `redis://:${password}@${LOOPBACK}:${port}`;
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    this.#child?.kill('SIGTERM');
    const timer = setTimeout(() => this.#child?.kill('SIGKILL'), STOP_MS);
    await this.#supervising;
    await this.#exited;
    clearTimeout(timer);
    this.lock.release();
  }

  /** Waits for a predecessor to leave the port, and moves away from any other program. */
  async #securePort(): Promise<void> {
    const { port } = this.lock.identity;
    const patience = performance.now() + PREDECESSOR_MS;
    while (!(await isFree(port))) {
      if (performance.now() < patience) {
        await sleep(POLL_MS);
        continue;
      }
      if (await this.#answers()) throw inUse(this.directory);
      await this.lock.change({ port: await freePort() });
      this.logger.warn({}, `another program has port ${port}, so the private Redis has a new URL`);
      return;
    }
  }

  #answers(): Promise<boolean> {
    const { port, password } = this.lock.identity;
    return answers(port, password);
  }

  async #launch(): Promise<void> {
    const { port, password } = this.lock.identity;
    const file = (name: string): string => path.join(this.directory, name);
    await writeFile(file('redis.conf'), configuration(port, password), { mode: 0o600 });
    await writeFile(file('local.conf'), '', { flag: 'a', mode: 0o600 });
    await writeFile(file('redis.log'), '');
    if (this.#stopping) return;

    // In a process group of its own, so that Ctrl-C lets the gateway drain first.
    const child = spawn('/bin/sh', ['-c', WITH_WATCHDOG, this.program.command], {
      cwd: this.directory,
      env: this.program.env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    });
    this.#child = child;
    let complaint = '';
    let running = true;
    child.stderr?.on('data', (text) => (complaint += String(text)));
    const watchdog = (child.stdio[3] as Writable).on('error', () => undefined);
    this.#exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve)).then(() => {
      running = false;
      watchdog.end('\n');
    });

    while (running && !(await this.#answers())) await sleep(POLL_MS);
    if (running || this.#stopping) return;
    const lastLines = (complaint || (await readFile(file('redis.log'), 'utf8'))).trim().split('\n').slice(-2);
    throw new GatewayError(
      'unavailable',
      `the private Redis in ${this.directory} ended: ${lastLines.join(' ')}`,
    );
  }

  async #supervise(): Promise<void> {
    for (await this.#exited; !this.#stopping; await this.#exited) {
      this.logger.warn({}, 'the private Redis has ended; starting it again');
      try {
        await this.#launch();
      } catch (error) {
        this.logger.error({}, messageOf(error));
        await sleep(RESTART_PAUSE_MS);
      }
    }
  }
}
