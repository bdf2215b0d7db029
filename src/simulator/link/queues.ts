// Temporary storage and transient data. Every queue is recoverable, and its counter is also its lock.
import type { Database } from '../state/unit.js';
import { Condition } from './condition.js';

const MAX_ITEMS = 32_767;
/** Transient data queues must be defined. */
const TD_QUEUES: readonly string[] = ['CSMT', 'LU6Q'];

export class TsQueue {
  readonly #key: string;

  constructor(
    private readonly db: Database,
    name: string,
  ) {
    this.#key = `link/ts/${encodeURIComponent(name)}`;
  }

  get numitems(): number {
    return Number(this.db.get(this.#key) ?? 0);
  }

  /** Adds an item, or replaces `item`. It returns the item's number. */
  write(data: Buffer, item?: number): number {
    const { numitems } = this;
    const written = item ? this.#existing(item) : numitems + 1;
    if (written > MAX_ITEMS) throw new Condition('ITEMERR');
    this.db.set(this.#key, String(Math.max(numitems, written)));
    this.db.set(`${this.#key}/${written}`, data.toString('base64'));
    return written;
  }

  read(item: number): Buffer {
    return Buffer.from(this.db.get(`${this.#key}/${this.#existing(item)}`) ?? '', 'base64');
  }

  delete(): void {
    this.#existing(1);
    for (let item = this.numitems; item > 0; item--) this.db.delete(`${this.#key}/${item}`);
    this.db.delete(this.#key);
  }

  #existing(item: number): number {
    if (this.numitems === 0) throw new Condition('QIDERR');
    if (item > this.numitems) throw new Condition('ITEMERR');
    return item;
  }
}

export class TdQueue {
  readonly #key: string;

  constructor(
    private readonly db: Database,
    name: string,
  ) {
    if (!TD_QUEUES.includes(name)) throw new Condition('QIDERR');
    this.#key = `link/td/${name}`;
  }

  write(data: Buffer): void {
    this.db.set(this.#next('written'), data.toString('base64'));
  }

  read(): Buffer {
    const key = this.#next('read');
    const record = this.db.get(key);
    if (record === undefined) throw new Condition('QZERO');
    this.db.delete(key);
    return Buffer.from(record, 'base64');
  }

  #next(counter: 'written' | 'read'): string {
    const number = Number(this.db.get(`${this.#key}/${counter}`) ?? 0) + 1;
    this.db.set(`${this.#key}/${counter}`, String(number));
    return `${this.#key}/${number}`;
  }
}
