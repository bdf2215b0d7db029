import type { BinaryStorage } from '../layout/field.js';
import { decimalText, digitParser, DIGITS, isJsonNumber, wholeNumber } from './digits.js';
import type { DataOptions, Scalar } from './scalar.js';

/** The least and greatest that the bytes hold, before scaling. */
export function storageRange(signed: boolean, length: number): [bigint, bigint] {
  const size = 1n << BigInt(8 * length);
  return signed ? [-size / 2n, size / 2n - 1n] : [0n, size - 1n];
}

export function scaledText(value: number | bigint, scale: number): string {
  const text = String(value < 0 ? -value : value);
  for (let i = 0; i < text.length; i++) DIGITS[i] = text.charCodeAt(i) & 0xf;
  return decimalText(text.length, scale, value < 0);
}

function readInteger(bytes: Buffer, at: number, length: number, signed: boolean): number | bigint {
  let value = signed ? ((bytes[at] as number) << 24) >> 24 : (bytes[at] as number);
  for (let i = 1; i < length; i++) value = value * 256 + (bytes[at + i] as number);
  // Past this, some step of the sum may have been rounded.
  if (Math.abs(value) < 2 ** 52) return value;
  if (length === 8) return signed ? bytes.readBigInt64BE(at) : bytes.readBigUInt64BE(at);
  const whole = BigInt(`0x${bytes.toString('hex', at, at + length)}`);
  return signed ? BigInt.asIntN(8 * length, whole) : whole;
}

export function binaryScalar(storage: BinaryStorage, length: number, options: DataOptions): Scalar {
  const { scale, signed } = storage;
  const asNumber = isJsonNumber(storage);
  const factor = Number(`1e${-scale}`);
  const [least, greatest] = storageRange(signed, length);
  const usesStorage = storage.native || options.binaryRange === 'storage';
  const digits = usesStorage ? String(greatest).length : storage.digits;
  const parse = digitParser({ digits, scale, signed }, options);
  const [low, high] = [Number(least), Number(greatest)];
  // The whole numbers that need no look at their digits.
  const plainHigh = scale === 0 ? Math.min(high, 10 ** digits - 1) : 0;
  const plainLow = Math.max(low, -plainHigh);
  const outOfRange = `is outside the field's range, ${scaledText(least, scale)} to ${scaledText(greatest, scale)}`;
  return {
    read(bytes, at) {
      const value = readInteger(bytes, at, length, signed);
      const scaled = Number(value) * factor;
      return asNumber && Number.isSafeInteger(scaled) ? scaled : scaledText(value, scale);
    },
    write(bytes, at, value) {
      if (typeof value === 'number' && (value | 0) === value && value >= plainLow && value <= plainHigh) {
        for (let i = length - 1, rest = value; i >= 0; i--, rest >>= 8) bytes[at + i] = rest;
        return undefined;
      }
      const negative = parse(value);
      if (typeof negative === 'string') return negative;
      const size = wholeNumber(digits);
      if (Number.isSafeInteger(size)) {
        let rest = negative ? -size : size;
        if (rest < low || rest > high) return outOfRange;
        for (let i = length - 1; i >= 0; i--, rest = Math.floor(rest / 256)) bytes[at + i] = rest & 0xff;
        return undefined;
      }
      const long = BigInt(decimalText(digits, 0, negative));
      if (long < least || long > greatest) return outOfRange;
      for (let i = length - 1, rest = long; i >= 0; i--, rest >>= 8n) bytes[at + i] = Number(rest & 0xffn);
      return undefined;
    },
  };
}
