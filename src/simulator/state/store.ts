import type { Entry, Log } from '../../core/log.js';
import { applyEntries } from '../../core/memory-log.js';

const LOG_KEY = 'host';
const NUMBERED = /^\w+#(\d+)$/;

/**
 * All that the simulated hosts keep, under one log key, so that a message, a database change and a sequence
 * number can share a write. A write is visible at once and durable when it resolves. The log keeps the order,
 * so what is built on a write never outlives it.
 */
export class Store {
  #lastNumber = 0;
  #lastWrite: Promise<void> = Promise.resolve();

  private constructor(
    readonly log: Log,
    private readonly epoch: number,
    private readonly values: Map<string, string>,
  ) {
    for (const name of values.keys()) {
      this.#lastNumber = Math.max(this.#lastNumber, Number(NUMBERED.exec(name)?.[1] ?? 0));
    }
  }

  static async open(log: Log): Promise<Store> {
    const epoch = await log.claim(LOG_KEY);
    return new Store(log, epoch, await log.read(LOG_KEY));
  }

  get(name: string): string | undefined {
    return this.values.get(name);
  }

  /** The names that start with this prefix and their values, oldest first. */
  list(prefix: string): [name: string, value: string][] {
    return [...this.values].filter(([name]) => name.startsWith(prefix));
  }

  /** An unused name in a series such as `tally#`. */
  nextName(series: `${string}#`): string {
    return `${series}${++this.#lastNumber}`;
  }

  /** With no entries it writes nothing, and resolves at once. */
  write(entries: readonly Entry[]): Promise<void> {
    if (entries.length === 0) return Promise.resolve();
    applyEntries(this.values, entries);
    return (this.#lastWrite = this.log.write(LOG_KEY, this.epoch, entries));
  }

  /** Resolves when all that is visible now is durable. */
  settled(): Promise<void> {
    return this.#lastWrite;
  }
}

export function jsonEntry(name: string, value: unknown): Entry {
  return { name, value: JSON.stringify(value) };
}

export function deletion(name: string): Entry {
  return { name, value: null };
}
