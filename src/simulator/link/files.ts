// File control, on recoverable files whose key is the start of the record.
import type { ProgramWork } from '../state/unit.js';
import { Condition } from './condition.js';

const KEY_LENGTHS: ReadonlyMap<string, number> = new Map([['SCRATCH', 8]]);

export class KeyedFile {
  readonly #keyLength: number;
  readonly #prefix: string;

  constructor(
    private readonly work: ProgramWork,
    name: string,
  ) {
    const keyLength = KEY_LENGTHS.get(name);
    if (keyLength === undefined) throw new Condition('FILENOTFOUND', 1);
    this.#keyLength = keyLength;
    this.#prefix = `link/file/${name}/`;
  }

  read(ridfld: Buffer): Buffer {
    const record = this.work.get(this.#name(ridfld));
    if (record === undefined) throw new Condition('NOTFND', 80);
    return Buffer.from(record, 'base64');
  }

  write(ridfld: Buffer, record: Buffer): void {
    const name = this.#name(ridfld, record);
    if (this.work.get(name) !== undefined) throw new Condition('DUPREC', 150);
    this.work.set(name, record.toString('base64'));
  }

  rewrite(ridfld: Buffer, record: Buffer): void {
    this.read(ridfld);
    this.work.set(this.#name(ridfld, record), record.toString('base64'));
  }

  delete(ridfld: Buffer): void {
    this.read(ridfld);
    this.work.delete(this.#name(ridfld));
  }

  /** The records at or after a key, which is filled up with zeros, in the order of their keys. */
  *browse(from: Buffer): Generator<{ key: Buffer; record: Buffer }> {
    const first = this.#name(Buffer.concat([from], this.#keyLength));
    for (const name of this.work.keys(this.#prefix).sort()) {
      const stored = name >= first && this.work.get(name);
      if (!stored) continue;
      const record = Buffer.from(stored, 'base64');
      yield { key: record.subarray(0, this.#keyLength), record };
    }
  }

  #name(ridfld: Buffer, record?: Buffer): string {
    if (ridfld.length !== this.#keyLength) throw new Condition('INVREQ', 26);
    if (record && !record.subarray(0, ridfld.length).equals(ridfld)) throw new Condition('INVREQ', 23);
    return this.#prefix + ridfld.toString('hex');
  }
}
