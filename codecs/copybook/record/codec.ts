import { codePage, type CodePage } from '../../ebcdic/index.js';
import { CodecError } from '../../errors.js';
import { descendants, type RecordLayout } from '../layout/field.js';
import { BLANK, type DataContext, type DataOptions } from '../values/scalar.js';
import { BlankPool } from './blank-pool.js';
import { firstMarks } from './cursor.js';
import { compileDecoder, type ReadCursor, type Reader } from './decoder.js';
import { compileEncoder, overruns } from './encoder.js';
import { planRecord, type Plan, type Shaping } from './plan.js';
import type { WriteCursor, Writer } from './value-writer.js';

export interface RecordOptions extends Shaping, DataOptions {
  /** CCSID 37 by default. */
  page?: CodePage;
}

export type RecordValue = Record<string, unknown>;

export function dataContext(options: RecordOptions): DataContext {
  return { ...options, page: options.page ?? codePage(37) };
}

/** Converts the records of one layout. Make it once: the layout is compiled on first use. */
export class RecordCodec {
  readonly #plan: Plan;
  readonly #context: DataContext;
  readonly #overruns: boolean;
  readonly #pool = new BlankPool();
  #read?: Reader;
  #write?: Writer;

  constructor(
    readonly layout: RecordLayout,
    options: RecordOptions = {},
  ) {
    this.#plan = planRecord(layout, options);
    this.#context = dataContext(options);
    this.#overruns = overruns(layout.root);
  }

  /** @internal Compiles now, so that a fault in the options shows before any data does. */
  prepare(direction: 'decode' | 'encode'): this {
    if (direction === 'decode') this.#reader();
    else this.#writer();
    return this;
  }

  /** @internal Whether a record's own bytes say where it ends. Not so when a table's counter lies outside it. */
  get isSelfDelimiting(): boolean {
    return descendants(this.layout.root).every(
      ({ occurs }) => occurs?.dependingOn === undefined || occurs.counter,
    );
  }

  /** One whole record. What lies past the layout's greatest length must be blanks or low-values. */
  decode(bytes: Buffer): RecordValue {
    const { maxLength, name } = this.layout;
    const value = this.#reader()(this.#cursor(bytes, 0), 0) as RecordValue;
    for (let offset = maxLength; offset < bytes.length; offset++) {
      if (bytes[offset] === BLANK || bytes[offset] === 0) continue;
      throw new CodecError(`has ${maxLength} bytes, but the data has ${bytes.length}`, {
        field: name,
        offset,
      });
    }
    return value;
  }

  /** @internal The record that begins at `start`, and its own length, which may reach past the data where only FILLER does. */
  decodeNext(bytes: Buffer, start: number): { value: RecordValue; length: number } {
    const cursor = this.#cursor(bytes, start);
    const value = this.#reader()(cursor, 0) as RecordValue;
    return { value, length: this.layout.maxLength + cursor.shift - start };
  }

  /** A field that is left out gets its VALUE, or else blanks or zero. */
  encode(value: unknown): Buffer {
    const { maxLength } = this.layout;
    const start = this.#pool.take(maxLength);
    const { bytes } = this.#pool;
    const marks = firstMarks(this.#plan.references, start);
    const cursor: WriteCursor = {
      bytes,
      start,
      shift: start,
      marks,
      given: [],
      claims: undefined,
      checks: [],
    };
    this.#writer()(cursor, 0, value ?? null);
    for (const check of cursor.checks) check();
    if (!this.#overruns) this.#pool.giveBack(start - cursor.shift);
    return bytes.subarray(start, maxLength + cursor.shift);
  }

  #cursor(bytes: Buffer, start: number): ReadCursor {
    const marks = firstMarks(this.#plan.references, start);
    return { bytes, start, shift: start, marks, end: bytes.length, guesses: 0 };
  }

  #reader(): Reader {
    return (this.#read ??= compileDecoder(this.#plan, this.#context));
  }

  #writer(): Writer {
    return (this.#write ??= compileEncoder(this.#plan, this.#context));
  }
}
