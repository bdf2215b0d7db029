// IBM hexadecimal floating point: a sign bit, a power of 16 in excess 64, and a fraction.
import { NOT_A_NUMBER } from './digits.js';
import type { Scalar } from './scalar.js';

const BIAS = 64;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const OUT_OF_RANGE = 'is outside the range of hexadecimal floating point';

function numberOf(given: unknown): number {
  if (typeof given === 'string' && DECIMAL.test(given)) return Number(given);
  return typeof given === 'number' ? given : NaN;
}

/** Binary floating point, big-endian. */
export function ieeeScalar(length: number): Scalar {
  return {
    read(bytes, at) {
      const value = length === 4 ? bytes.readFloatBE(at) : bytes.readDoubleBE(at);
      return Number.isFinite(value) ? value : { fault: 'is not a finite number' };
    },
    write(bytes, at, given) {
      const value = numberOf(given);
      if (Number.isNaN(value)) return NOT_A_NUMBER;
      const stored = length === 4 ? Math.fround(value) : value;
      if (!Number.isFinite(stored) || (stored === 0 && value !== 0))
        return 'is outside the range of its floating point';
      if (length === 4) bytes.writeFloatBE(value, at);
      else bytes.writeDoubleBE(value, at);
      return undefined;
    },
  };
}

export function floatScalar(length: number): Scalar {
  const whole = 2 ** (8 * (length - 1));
  const power = (exponent: number): number => 2 ** (4 * exponent);
  return {
    read(bytes, at) {
      const head = bytes[at] as number;
      const high = bytes.readUIntBE(at + 1, 3);
      const fraction = length === 4 ? high : high * 2 ** 32 + bytes.readUInt32BE(at + 4);
      const size = (fraction / whole) * power((head & 0x7f) - BIAS);
      return head > 0x7f ? 0 - size : size;
    },
    write(bytes, at, given) {
      const value = numberOf(given);
      if (Number.isNaN(value)) return NOT_A_NUMBER;
      const size = Math.abs(value);
      const fractionAt = (exponent: number): number => Math.round((size / power(exponent)) * whole);
      let exponent = Math.max(-BIAS, Math.floor(Math.log2(size) / 4));
      while (exponent < BIAS && fractionAt(exponent) >= whole) exponent++;
      const fraction = fractionAt(exponent);
      if (exponent >= BIAS || (fraction === 0 && size > 0)) return OUT_OF_RANGE;
      bytes[at] = (value < 0 ? 0x80 : 0) | (exponent + BIAS);
      bytes.writeUIntBE(length === 4 ? fraction : Math.floor(fraction / 2 ** 32), at + 1, 3);
      if (length === 8) bytes.writeUInt32BE(fraction % 2 ** 32, at + 4);
      return undefined;
    },
  };
}
