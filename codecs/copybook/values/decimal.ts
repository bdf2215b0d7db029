// Zoned and packed decimal.
import type { PackedStorage, ZonedStorage } from '../layout/field.js';
import { digitParser, DIGITS, presenter } from './digits.js';
import { BLANK, type DataOptions, type Fault, type Scalar } from './scalar.js';

const POSITIVE = 0xc;
const NEGATIVE = 0xd;
const UNSIGNED = 0xf;
const PLUS_SIGN = 0x4e;
const MINUS_SIGN = 0x60;

const BAD_PACKED: Fault = { fault: 'is not valid packed decimal' };
const BAD_ZONED: Fault = { fault: 'is not valid zoned decimal' };
const BLANK_DIGITS: Fault = {
  fault: `${BAD_ZONED.fault}: it begins with blanks. To read them, set leadingBlanks: zero`,
};
const STRAY_MINUS: Fault = { fault: 'has a minus sign, and its picture has no S' };

function isMinus(sign: number): boolean {
  return sign === NEGATIVE || sign === 0xb;
}

function signFor(signed: boolean, negative: boolean): number {
  if (!signed) return UNSIGNED;
  return negative ? NEGATIVE : POSITIVE;
}

function finisher(storage: PackedStorage | ZonedStorage): (negative: boolean) => string | number | Fault {
  const present = presenter(storage);
  if (storage.signed) return present;
  return (negative) =>
    negative && DIGITS.subarray(0, storage.digits).some(Boolean) ? STRAY_MINUS : present(false);
}

function signlessScalar(storage: PackedStorage, length: number, options: DataOptions): Scalar {
  const { digits } = storage;
  const present = presenter(storage);
  const parse = digitParser(storage, options);
  const spare = digits % 2;
  return {
    read(bytes, at) {
      for (let half = 0; half < 2 * length; half++) {
        const digit = ((bytes[at + (half >> 1)] as number) >> (half % 2 === 0 ? 4 : 0)) & 0xf;
        if (digit > (half < spare ? 0 : 9)) return BAD_PACKED;
        if (half >= spare) DIGITS[half - spare] = digit;
      }
      return present(false);
    },
    write(bytes, at, value) {
      const negative = parse(value);
      if (typeof negative === 'string') return negative;
      for (let i = -spare; i < digits; i += 2)
        bytes[at++] = ((DIGITS[i] ?? 0) << 4) | (DIGITS[i + 1] as number);
      return undefined;
    },
  };
}

export function packedScalar(storage: PackedStorage, length: number, options: DataOptions): Scalar {
  if (storage.signless) return signlessScalar(storage, length, options);
  const { digits, signed } = storage;
  const finish = finisher(storage);
  const parse = digitParser(storage, options);
  // With an even number of digits the first half-byte is spare.
  const spare = 1 - (digits % 2);
  return {
    read(bytes, at) {
      const last = at + length - 1;
      let to = 0;
      if (spare === 1) {
        const byte = bytes[at++] as number;
        if (byte > 9) return BAD_PACKED;
        DIGITS[to++] = byte;
      }
      for (; at < last; at++) {
        const byte = bytes[at] as number;
        if (byte > 0x9f || (byte & 0xf) > 9) return BAD_PACKED;
        DIGITS[to++] = byte >> 4;
        DIGITS[to++] = byte & 0xf;
      }
      const byte = bytes[last] as number;
      if (byte > 0x9f || (byte & 0xf) <= 9) return BAD_PACKED;
      DIGITS[to] = byte >> 4;
      return finish(isMinus(byte & 0xf));
    },
    write(bytes, at, value) {
      const negative = parse(value);
      if (typeof negative === 'string') return negative;
      if (spare === 1) bytes[at++] = DIGITS[0] as number;
      for (let i = spare; i < digits - 1; i += 2)
        bytes[at++] = ((DIGITS[i] as number) << 4) | (DIGITS[i + 1] as number);
      bytes[at] = ((DIGITS[digits - 1] as number) << 4) | signFor(signed, negative);
      return undefined;
    },
  };
}

export function zonedScalar(storage: ZonedStorage, length: number, options: DataOptions): Scalar {
  const { digits, signed, leading, separate } = storage;
  const finish = finisher(storage);
  const parse = digitParser(storage, options);
  const signAt = leading ? 0 : length - 1;
  const first = leading && separate ? 1 : 0;
  const overpunched = separate ? -1 : signAt;
  const readPadded = (bytes: Buffer, at: number): string | number | Fault => {
    const field = Buffer.copyBytesFrom(bytes, at, length);
    for (let i = first; i < first + digits - 1 && field[i] === BLANK; i++) field[i] = 0xf0;
    const value = scalar.read(field, 0);
    return typeof value === 'object' || options.leadingBlanks === 'zero' ? value : BLANK_DIGITS;
  };
  const scalar: Scalar = {
    read(bytes, at) {
      for (let i = 0; i < digits; i++) {
        const byte = bytes[at + first + i] as number;
        if ((byte & 0xf) > 9 || byte < (i === overpunched ? 0xa0 : 0xf0))
          return i === 0 && byte === BLANK && bytes[at + first + digits - 1] !== BLANK
            ? readPadded(bytes, at)
            : BAD_ZONED;
        DIGITS[i] = byte & 0xf;
      }
      const sign = bytes[at + signAt] as number;
      if (!separate) return finish(isMinus(sign >> 4));
      return sign === PLUS_SIGN || sign === MINUS_SIGN ? finish(sign === MINUS_SIGN) : BAD_ZONED;
    },
    write(bytes, at, value) {
      const negative = parse(value);
      if (typeof negative === 'string') return negative;
      for (let i = 0; i < digits; i++) bytes[at + first + i] = 0xf0 | (DIGITS[i] as number);
      if (separate) bytes[at + signAt] = negative ? MINUS_SIGN : PLUS_SIGN;
      else bytes[at + signAt] = (signFor(signed, negative) << 4) | (DIGITS[signAt] as number);
      return undefined;
    },
  };
  return scalar;
}
