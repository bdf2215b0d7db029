// An element's attributes to its size, its boundary and how it is stored. Sizes here are in bits.
import type { Storage, TextStorage } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import { BYTES_A_CHARACTER } from '../values/text.js';
import { attribute, refusal, type Item } from './declarations.js';
import { pictureStorage } from './picture.js';
import type { Scope } from './scope.js';
import { spelled, split } from './tokens.js';

export const BYTE = 8;

/** What the compiler's options, and the structures around an element, decide for it. */
export interface Defaults {
  /** Absent where strings and pictures are unaligned, and all else is aligned. */
  aligned?: boolean;
  ieee: boolean;
  /** DEFAULT(ANS) changes what a number is when its declaration leaves something out. */
  ans: boolean;
  /** FLOAT(DFP) makes every FLOAT DECIMAL decimal floating point. */
  dfp: boolean;
  /** Before Enterprise PL/I, no binary had one byte. */
  smallestBinary: 1 | 2;
  pointerBytes: 4 | 8;
}

export interface Element {
  storage: Storage;
  size: number;
  boundary: number;
}

const STRINGS = new Map<string, TextStorage['type']>([
  ['CHARACTER', 'text'],
  ['GRAPHIC', 'dbcs'],
  ['WIDECHAR', 'national'],
]);
const PREFIXES = new Map([
  ['VARYING', 2],
  ['VARYING4', 4],
  ['VARYINGZ', 0],
]);
const ARITHMETIC = ['FIXED', 'FLOAT', 'BINARY', 'DECIMAL', 'PRECISION', 'SIGNED', 'UNSIGNED'];
const ADDRESSES = ['POINTER', 'OFFSET', 'HANDLE', 'ENTRY'];
export const STRING_TYPES = [...STRINGS.keys(), 'BIT'];
/** The attributes that say what an element holds. */
export const DATA_WORDS = new Set([
  ...STRING_TYPES,
  'PICTURE',
  ...ARITHMETIC,
  ...ADDRESSES,
  ...PREFIXES.keys(),
]);

function inBytes(storage: Storage, length: number, boundary: number): Element {
  return { storage, size: BYTE * length, boundary: BYTE * boundary };
}

function binary(length: number, signed: boolean, boundary: number): Element {
  const digits = String(2n ** BigInt(BYTE * length - Number(signed)) - 1n).length;
  return inBytes({ type: 'binary', native: true, digits, scale: 0, signed }, length, boundary);
}

function arithmetic(item: Item, defaults: Defaults, scope: Scope): Element {
  const has = (word: string): boolean => attribute(item, word) !== undefined;
  const [operand, another] = ARITHMETIC.map((word) => attribute(item, word)?.operand).filter(Boolean);
  if (another) throw refusal(item, 'has two precisions');
  const numbers = operand ? split(operand, ',').map((each) => scope.integer(each)) : [];
  const [given, scale] = numbers;
  if (numbers.some(Number.isNaN) || numbers.length > 2 || (given ?? 1) < 1) {
    throw refusal(item, `has the precision (${spelled(operand ?? [])}), which is not valid`);
  }
  const isWhole = operand && (has('FIXED') || has('FLOAT')) && (has('BINARY') || has('DECIMAL'));
  if (defaults.ans && !isWhole)
    throw refusal(item, 'depends on DEFAULT(ANS), which is not read. Write its base, scale and precision');
  // With no attributes at all, the first letter of the name decides.
  const isCounter = !ARITHMETIC.some(has) && /^[I-N]/.test(item.name ?? '');
  const isFixed = has('FIXED') || scale !== undefined || isCounter;
  const isBinary = has('BINARY') || isCounter;
  if ((isFixed && has('FLOAT')) || (isBinary && has('DECIMAL')) || (has('SIGNED') && has('UNSIGNED'))) {
    throw refusal(item, 'has attributes that contradict each other');
  }
  if (has('UNSIGNED') && !(isFixed && isBinary))
    throw refusal(item, 'is UNSIGNED, which only FIXED BINARY can be');
  const boundary = (length: number): number => (defaults.aligned === false ? 1 : length);
  if (!isFixed) {
    if (defaults.dfp && !isBinary)
      throw refusal(item, 'is decimal floating point under FLOAT(DFP), which is not read');
    const [short, long] = isBinary ? [21, 53] : [6, 16];
    if ((given ?? short) > long) throw refusal(item, 'is extended floating point, which is not read');
    const length = (given ?? short) > short ? 8 : 4;
    return inBytes({ type: 'float', ieee: defaults.ieee }, length, boundary(length));
  }
  if (isBinary) {
    if (scale) throw refusal(item, 'is a binary with a scale, which is not read');
    const signed = !has('UNSIGNED');
    const bits = (given ?? 15) + Number(signed);
    const length = [defaults.smallestBinary, 2, 4, 8].find((bytes) => bits <= BYTE * bytes);
    if (!length) throw refusal(item, 'has a precision over 64 bits, with its sign');
    return binary(length, signed, boundary(length));
  }
  const [digits, places] = [given ?? 5, scale ?? 0];
  if (Math.max(digits, places, digits - places) > LIMITS.digits) {
    throw refusal(item, `is over the limit of ${LIMITS.digits} digits`);
  }
  return inBytes({ type: 'packed', digits, scale: places, signed: true }, (digits + 2) >> 1, 1);
}

function string(type: string, count: number, prefix: number | undefined, aligned = false): Element {
  const characters = STRINGS.get(type);
  const boundary = (aligned && prefix) || 1;
  if (!characters) {
    const storage: Storage = { type: 'bits', bits: count, skip: 0, ownsByte: true, prefix: prefix ?? 0 };
    if (!aligned && !prefix) return { storage, size: count, boundary: 1 };
    return inBytes(storage, (prefix ?? 0) + Math.ceil(count / BYTE), boundary);
  }
  const width = BYTES_A_CHARACTER[characters];
  if (prefix === undefined) return inBytes({ type: characters, justified: false }, count * width, 1);
  return inBytes({ type: 'varying', characters, prefix }, count * width + (prefix || width), boundary);
}

/** `count` is the length of a string. */
export function elementOf(item: Item, count: number, defaults: Defaults, scope: Scope): Element {
  const words = item.attributes.map(({ word }) => word).filter((word) => DATA_WORDS.has(word));
  const [varying, ...moreVarying] = words.filter((word) => PREFIXES.has(word));
  const kinds = words
    .filter((word) => !PREFIXES.has(word))
    .map((word) => (ARITHMETIC.includes(word) ? '' : word));
  const [type = '', ...moreTypes] = new Set(kinds);
  const misvaries = varying && (!STRING_TYPES.includes(type) || (type === 'BIT' && varying === 'VARYINGZ'));
  if (moreTypes.length > 0 || moreVarying.length > 0 || misvaries) {
    throw refusal(item, `cannot be ${words.join(' ')}`);
  }
  if (type === '') return arithmetic(item, defaults, scope);
  if (STRING_TYPES.includes(type)) return string(type, count, PREFIXES.get(varying ?? ''), defaults.aligned);
  if (type === 'PICTURE') {
    const [picture] = attribute(item, type)?.operand ?? [];
    if (picture?.kind !== 'string') throw refusal(item, 'needs its picture in quotes');
    const { storage, length } = pictureStorage(picture.text, item.place);
    return inBytes(storage, length, 1);
  }
  const { pointerBytes } = defaults;
  const length = type === 'ENTRY' && !attribute(item, 'LIMITED') ? 8 : pointerBytes;
  if (pointerBytes === 8 && type !== 'POINTER')
    throw refusal(item, `is ${type}, which is not read under LP(64)`);
  return binary(length, false, defaults.aligned === false ? 1 : pointerBytes);
}
