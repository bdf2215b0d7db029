import { GatewayError } from './errors.js';
import { claimsOf, type Entry, type Log } from './log.js';

export interface LogKey {
  epoch: number;
  values: Map<string, string>;
}

export function applyEntries(values: Map<string, string>, entries: readonly Entry[]): void {
  for (const { name, value } of entries) {
    if (value === null) values.delete(name);
    else values.set(name, value);
  }
}

/** The error for a write of which a claim has ended. */
export function refusalOf(
  keys: ReadonlyMap<string, LogKey>,
  key: string,
  epoch: number,
  entries: readonly Entry[],
): GatewayError | undefined {
  const held = claimsOf(key, epoch, entries).every((claim) => keys.get(claim.key)?.epoch === claim.epoch);
  return held ? undefined : new GatewayError('conflict', `the log of ${key} has another owner now`);
}

/** A log that lasts as long as its process. A subclass makes it durable by overriding `persist`. */
export class MemoryLog implements Log {
  protected readonly keys = new Map<string, LogKey>();

  async claim(key: string): Promise<number> {
    const epoch = ++this.keyOf(key).epoch;
    await this.persist(key, epoch, []);
    return epoch;
  }

  write(key: string, epoch: number, entries: readonly Entry[]): Promise<void> {
    const refusal = refusalOf(this.keys, key, epoch, entries);
    if (refusal) return Promise.reject(refusal);
    applyEntries(this.keyOf(key).values, entries);
    return this.persist(key, epoch, entries);
  }

  read(key: string): Promise<Map<string, string>> {
    return Promise.resolve(new Map(this.keys.get(key)?.values));
  }

  protected keyOf(key: string): LogKey {
    let held = this.keys.get(key);
    if (!held) this.keys.set(key, (held = { epoch: 0, values: new Map() }));
    return held;
  }

  protected persist(_key: string, _epoch: number, _entries: readonly Entry[]): Promise<void> {
    return Promise.resolve();
  }
}
