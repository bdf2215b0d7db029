import type { Entry } from '../../core/log.js';
import type { Store } from './store.js';

/** A program's view of the host's data. Changes commit or back out with the transaction. */
export interface Database {
  get(key: string): string | undefined;
  set(key: string, value: string): void;
  delete(key: string): void;
}

/** Who has changed which record and not yet committed. */
export type Locks = Map<string, ProgramWork>;

const RECORD_PREFIX = 'db/';

/** The committed records whose keys start with `prefix`, without it. */
export function readRecords(store: Store, prefix: string): [key: string, value: string][] {
  const start = RECORD_PREFIX + prefix;
  return store.list(start).map(([name, value]) => [name.slice(start.length), value]);
}

/** One program's uncommitted work. A record that it changes is locked until it ends. */
export class ProgramWork implements Database {
  /** Set when the program met another's change. It must be backed out, and run again once this resolves. */
  collision?: Promise<void>;
  readonly #changes = new Map<string, string | null>();
  readonly #seen = new Map<string, string | undefined>();
  readonly #waiters: (() => void)[] = [];

  constructor(
    private readonly store: Store,
    private readonly locks: Locks,
  ) {}

  get changed(): boolean {
    return this.#changes.size > 0;
  }

  get changes(): Entry[] {
    return Array.from(this.#changes, ([name, value]) => ({ name, value }));
  }

  /** Takes up the changes of an earlier process, with their locks. */
  restore(changes: readonly Entry[]): void {
    for (const { name, value } of changes) {
      this.locks.set(name, this);
      this.#changes.set(name, value);
    }
  }

  /** If another unit has the record locked: resolves when that one ends. */
  lockOn(key: string): Promise<void> | undefined {
    const holder = this.locks.get(RECORD_PREFIX + key);
    return holder && holder !== this ? new Promise((wake) => holder.#waiters.push(wake)) : undefined;
  }

  /** Reads without taking a lock or noting a conflict. */
  peek(key: string): string | undefined {
    const name = RECORD_PREFIX + key;
    return this.#changes.has(name) ? (this.#changes.get(name) ?? undefined) : this.store.get(name);
  }

  get(key: string): string | undefined {
    const name = RECORD_PREFIX + key;
    const own = this.#changes.get(name);
    return own === undefined ? this.#read(name) : (own ?? undefined);
  }

  /** The keys that start with `prefix` and are committed or changed here. Some may have been deleted. */
  keys(prefix: string): string[] {
    const start = RECORD_PREFIX + prefix;
    const own = [...this.#changes.keys()].filter((name) => name.startsWith(start));
    const names = new Set([...this.store.list(start).map(([name]) => name), ...own]);
    return Array.from(names, (name) => name.slice(RECORD_PREFIX.length));
  }

  set(key: string, value: string): void {
    if (typeof value !== 'string') throw new TypeError(`the value of ${key} must be a string`);
    this.#change(RECORD_PREFIX + key, value);
  }

  delete(key: string): void {
    this.#change(RECORD_PREFIX + key, null);
  }

  /** Adds to a series of the store. The order of a series is the order of the commits. */
  append(series: `${string}#`, value: string): void {
    this.#changes.set(this.store.nextName(series), value);
  }

  /** The changes and `alongside` are one write. */
  commit(alongside: readonly Entry[] = []): Promise<void> {
    const written = this.store.write([...this.changes, ...alongside]);
    this.backout();
    return written;
  }

  backout(): void {
    for (const name of this.#changes.keys()) this.locks.delete(name);
    this.#changes.clear();
    for (const wake of this.#waiters.splice(0)) wake();
  }

  #read(name: string): string | undefined {
    const holder = this.locks.get(name);
    if (holder) this.#collide(new Promise((wake) => holder.#waiters.push(wake)));
    const value = this.store.get(name);
    if (this.#seen.has(name) && this.#seen.get(name) !== value) this.#collide(Promise.resolve());
    this.#seen.set(name, value);
    return value;
  }

  #change(name: string, value: string | null): void {
    if (!this.#changes.has(name)) this.#read(name);
    this.locks.set(name, this);
    this.#changes.set(name, value);
  }

  #collide(over: Promise<void>): never {
    this.collision = over;
    throw new Error('another transaction has changed the record');
  }
}
