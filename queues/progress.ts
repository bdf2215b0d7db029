// A count in Redis that rises as starts are sent, and is also kept outside it. If Redis has less, it went back in time.
import { randomUUID } from 'node:crypto';
import type { Clock } from '../src/core/env.js';
import { Wakeup } from '../src/core/waiting.js';
import type { Command } from './batch-script.js';
import { KEY } from './keys.js';
import type { Store } from './store.js';

const REST_MS = 100;

/** Where counts outlast the process, by the id of their store. It never rejects. */
export interface ProgressMarks {
  read(id: string): Promise<number>;
  write(id: string, count: number): Promise<void>;
}

export class Progress {
  /** The highest count that this process has seen. */
  #seen?: { id: string; count: number };
  #wanted = false;
  #advancing?: Promise<void>;
  #closed = false;
  readonly #wakeup: Wakeup;

  constructor(
    private readonly store: Store,
    clock: Clock,
    private readonly marks?: ProgressMarks,
  ) {
    this.#wakeup = new Wakeup(clock);
  }

  /** If Redis is behind a count that it once had, the command that puts the count right. */
  async lost(): Promise<Command | undefined> {
    // Read before Redis is, since both may rise meanwhile.
    const seen = this.#seen;
    let { id } = await this.#read();
    if (!id) {
      await this.store.write({ commands: [['HSETNX', KEY.progress, 'id', randomUUID()]] });
      ({ id } = await this.#read());
    }
    const highest = Math.max(seen?.id === id ? seen.count : 0, (await this.marks?.read(id)) ?? 0);
    return highest > (await this.#read()).count ? ['HSET', KEY.progress, 'count', highest] : undefined;
  }

  /** A start is being sent. Nothing waits for the count, so it costs the start nothing. */
  advance(): void {
    this.#wanted = true;
    this.#advancing ??= this.#advance();
  }

  /** Resolves when the last start is counted. Call it before the store closes. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#wakeup.notify();
    await this.#advancing;
  }

  async #advance(): Promise<void> {
    while (this.#wanted) {
      this.#wanted = false;
      // The store reports its own failures, and the next start tries again.
      await this.#count().catch(() => undefined);
      if (!this.#closed) await this.#wakeup.sleep(REST_MS);
    }
    this.#advancing = undefined;
  }

  async #count(): Promise<void> {
    const { id, count: last } = await this.#read();
    // Do not raise a count that has fallen: `lost` must see it first, to detect the restore.
    if (!id || (id === this.#seen?.id && last < this.#seen.count)) return;
    const count = last + 1;
    const raised = await this.store.write({
      guards: [[last > 0 && String(last), 'HGET', KEY.progress, 'count']],
      commands: [['HSET', KEY.progress, 'count', count]],
    });
    if (!raised) return;
    this.#seen = { id, count };
    await this.marks?.write(id, count);
  }

  async #read(): Promise<{ id: string; count: number }> {
    const [id, count] = await this.store.call((redis) => redis.hmget(KEY.progress, 'id', 'count'));
    return { id: id ?? '', count: Number(count) };
  }
}
