// Assembles the DC, DS, EQU and ORG statements in which user conversion tables are written.
import { codePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import { quoted } from '../source-text.js';
import { atPlace } from './source-error.js';
import { unquote, type Statement } from './statements.js';

export interface Storage {
  bytes: Buffer;
  symbols: ReadonlyMap<string, number>;
}

/** Two full double-byte tables take 258 KB. */
const MOST_BYTES = 2 ** 20;
/** ORG lets a source fill the same bytes again and again, so the work has a limit of its own. */
const MOST_WORK = 2 * MOST_BYTES;
/** Keeps address 0 free to mean "no table". */
const ORIGIN = 8;
const SOURCE_CCSID = 37;

/** The length, and so the boundary, of the types that have one. */
const WORD_BYTES: Readonly<Record<string, number>> = { A: 4, F: 4, H: 2, Y: 2, D: 8 };
const CONSTANT = /^(\d*)([XCAFHYD])(?:L(\d+))?(?:'(.*)'|\((.*)\))?$/i;
const TERM = /([+\-*]?)(\*|\d+|X'[0-9A-F]+'|C'(?:[^']|'')'|[A-Z@#$_][\w@#$]*)/giy;

function hexBytes(digits: string): Buffer {
  const packed = digits.replaceAll(' ', '');
  if (!/^[0-9a-f]+$/i.test(packed)) throw new CodecError(`${quoted(digits)} is not hexadecimal`);
  return Buffer.from(packed.length % 2 === 0 ? packed : `0${packed}`, 'hex');
}

/** One pass. The first, which has no bytes to fill, only finds the labels. */
class Pass {
  readonly symbols = new Map<string, number>();
  end = ORIGIN;
  #location = ORIGIN;
  #work = 0;

  constructor(private readonly output?: Storage) {}

  run(statements: readonly Statement[]): this {
    for (const statement of statements) atPlace(statement, () => this.#assemble(statement));
    return this;
  }

  #assemble({ label, operation, operands }: Statement): void {
    const [first] = operands;
    if (operation === 'ORG') return this.#moveTo(first === undefined ? this.end : this.#evaluate(first));
    if (first === undefined) throw new CodecError(`${operation} needs an operand`);
    if (operation === 'EQU') return this.#define(label, this.#evaluate(first));
    operands.forEach((operand, index) =>
      this.#constant(operand, index === 0 ? label : '', operation === 'DC'),
    );
  }

  #constant(operand: string, label: string, filled: boolean): void {
    const [, count, letter, size, inQuotes, bracketed] = CONSTANT.exec(operand) ?? [];
    const value = inQuotes ?? bracketed;
    const copies = count ? Number(count) : 1;
    if (letter === undefined || (filled && copies > 0 && value === undefined)) {
      throw new CodecError(`${quoted(operand)} is not a constant of type X, C, A, Y, F or H`);
    }
    const type = letter.toUpperCase();
    const word = WORD_BYTES[type];
    const length = size === undefined ? word : Number(size);
    if (length === 0 || (length ?? 0) > MOST_BYTES)
      throw new CodecError(`${quoted(operand)} has a bad length`);
    if (size === undefined && word !== undefined) this.#moveTo(Math.ceil(this.#location / word) * word);
    this.#define(label, this.#location);
    if (value === undefined) return this.#moveTo(this.#location + copies * (length ?? 1));

    const items = type === 'C' ? [value] : value.split(',');
    for (let copy = 0; copy < copies; copy++) {
      for (const item of items) this.#put(this.#bytesOf(type, item, length), item.length, filled);
    }
  }

  #bytesOf(type: string, item: string, length: number | undefined): Buffer {
    if (type === 'C')
      return codePage(SOURCE_CCSID).encode(
        unquote(item)
          .padEnd(length ?? 1)
          .slice(0, length),
      );
    const digits = type === 'X' ? item : (this.output ? this.#evaluate(item) >>> 0 : 0).toString(16);
    const natural = hexBytes(digits);
    // The assembler pads and cuts numbers on the left.
    const padding = Buffer.alloc(Math.max(0, (length ?? 0) - natural.length));
    return Buffer.concat([padding, natural]).subarray(-(length ?? natural.length));
  }

  #put(bytes: Buffer, sourceLength: number, filled: boolean): void {
    this.#work += bytes.length + sourceLength;
    if (this.#work > MOST_WORK)
      throw new CodecError('the constants are far larger than any conversion table');
    const start = this.#location;
    this.#moveTo(start + bytes.length);
    if (filled) this.output?.bytes.set(bytes, start);
  }

  #moveTo(location: number): void {
    if (!(location >= ORIGIN && location <= MOST_BYTES)) {
      throw new CodecError(`the user tables must lie within ${MOST_BYTES} bytes`);
    }
    this.#location = location;
    this.end = Math.max(this.end, location);
  }

  #define(label: string, value: number): void {
    if (this.symbols.has(label)) throw new CodecError(`the label ${quoted(label)} is defined twice`);
    if (label !== '') this.symbols.set(label, value);
  }

  /** Sums and products of labels, numbers and the location counter. */
  #evaluate(expression: string): number {
    let [sum, product, taken] = [0, 0, 0];
    for (const [whole, operator, term = ''] of expression.matchAll(TERM)) {
      if (operator === (taken === 0 ? '*' : '')) break;
      const value = this.#term(term);
      if (operator === '*') product *= value;
      else [sum, product] = [sum + product, operator === '-' ? -value : value];
      taken += whole.length;
    }
    if (taken === 0 || taken < expression.length)
      throw new CodecError(`cannot work out ${quoted(expression)}`);
    return sum + product;
  }

  #term(term: string): number {
    if (term === '*') return this.#location;
    if (/^\d/.test(term)) return Number(term);
    if (/^X'/i.test(term)) return parseInt(term.slice(2), 16);
    if (/^C'/i.test(term)) return codePage(SOURCE_CCSID).encode(term.charAt(2)).readUInt8();
    const value = (this.output ?? this).symbols.get(term.toUpperCase());
    if (value === undefined) throw new CodecError(`the label ${quoted(term)} is not defined`);
    return value;
  }
}

export function assemble(statements: readonly Statement[]): Storage {
  const { symbols, end } = new Pass().run(statements);
  const storage = { bytes: Buffer.alloc(end), symbols };
  new Pass(storage).run(statements);
  return storage;
}
