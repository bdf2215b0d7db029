// Decimal values as rows of digits, so that none passes through binary floating point.
import type { FixedPoint } from '../layout/field.js';
import type { DataOptions } from './scalar.js';
import { shortText } from './short-text.js';

/** The most digits that a double always holds exactly. */
export const EXACT_DIGITS = 15;
export const NOT_A_NUMBER = 'must be a number, or a decimal number in a string';

const ZERO = 0x30;
const MINUS = 0x2d;
const PLUS = 0x2b;
const POINT = 0x2e;

/** The number in hand, most significant digit first. Each field's conversion fills it and then uses it. */
export const DIGITS = new Uint8Array(40);

const TEXT = new Uint8Array(2 * DIGITS.length);
const ASCII = Int32Array.from({ length: 0x80 }, (_, code) => code);

export function isJsonNumber({ digits, scale }: FixedPoint): boolean {
  return scale <= 0 && digits - scale <= EXACT_DIGITS;
}

/** The first `count` of DIGITS as a decimal string. Zero has no sign. */
export function decimalText(count: number, scale: number, negative: boolean): string {
  let first = 0;
  while (first < count && DIGITS[first] === 0) first++;
  if (first === count && scale <= 0) return '0';
  const point = count - scale;
  const start = Math.min(first, point - 1);
  const end = Math.max(count, point);
  let length = negative && first < count ? 1 : 0;
  TEXT[0] = MINUS;
  for (let i = start; i < end; i++) {
    if (i === point) TEXT[length++] = POINT;
    TEXT[length++] = i < 0 || i >= count ? ZERO : ZERO + (DIGITS[i] as number);
  }
  return shortText(TEXT, 0, length, ASCII) as string;
}

export function wholeNumber(count: number): number {
  let value = 0;
  for (let i = 0; i < count; i++) value = value * 10 + (DIGITS[i] as number);
  return value;
}

/** Makes the function that gives DIGITS as this picture's JSON value. */
export function presenter(point: FixedPoint): (negative: boolean) => string | number {
  const { digits, scale } = point;
  if (!isJsonNumber(point)) return (negative) => decimalText(digits, scale, negative);
  const factor = Number(`1e${-scale}`);
  return (negative) => (negative ? 0 - wholeNumber(digits) * factor : wholeNumber(digits) * factor);
}

/** Adds one in the last place. False if that overflows. */
function increment(count: number): boolean {
  for (let i = count - 1; i >= 0; i--) {
    DIGITS[i] = ((DIGITS[i] as number) + 1) % 10;
    if (DIGITS[i] !== 0) return true;
  }
  return false;
}

/** Whether a double may differ from the number that was written, in a place that the field stores. */
function mayHaveLostDigits(value: number, scale: number): boolean {
  if (Math.abs(value) * 10 ** Math.max(scale, 0) < 10 ** EXACT_DIGITS || Number.isSafeInteger(value))
    return false;
  return Number.isInteger(value) || Number(value.toPrecision(EXACT_DIGITS)) !== value;
}

/** Fills DIGITS in two parts, each small enough for integer arithmetic. */
function placeWhole(size: number, digits: number): void {
  const high = Math.floor(size / 1e9);
  let i = digits - 1;
  for (let rest = (size - high * 1e9) | 0; i >= 0 && i >= digits - 9; i--) {
    const next = (rest / 10) | 0;
    DIGITS[i] = rest - 10 * next;
    rest = next;
  }
  for (let rest = high | 0; i >= 0; i--, rest = (rest / 10) | 0) DIGITS[i] = rest % 10;
}

/** In one pass, for text that is as decoding gives it. Returns whether it is negative; nothing for other text. */
function placeUsual(text: string, digits: number, scale: number, signed: boolean): boolean | undefined {
  const start = signed && text.charCodeAt(0) === MINUS ? 1 : 0;
  const point = scale > 0 ? text.length - scale - 1 : -1;
  const count = text.length - start - (scale > 0 ? 1 : 0);
  if (scale < 0 || count <= scale || count > digits || (scale > 0 && text.charCodeAt(point) !== POINT))
    return;
  let to = 0;
  let any = 0;
  while (to < digits - count) DIGITS[to++] = 0;
  for (let i = start; i < text.length; i++) {
    if (i === point) continue;
    const digit = text.charCodeAt(i) - ZERO;
    if (digit >>> 0 > 9) return;
    any |= DIGITS[to++] = digit;
  }
  return start === 1 && any !== 0;
}

/** Fills DIGITS and returns whether the value is negative, or else returns why it does not fit. */
type DigitParser = (value: unknown) => boolean | string;

export function digitParser({ digits, scale, signed }: FixedPoint, options: DataOptions): DigitParser {
  const rounds = options.extraDecimals === 'round';
  const tooLarge = `is too large: the field holds ${Math.max(0, digits - scale)} digits before the point`;
  const tooFine =
    scale < 0
      ? `must be a multiple of 1${'0'.repeat(-scale)}`
      : `has more than the field's ${scale} decimal places`;

  /** `text` from `start` to `end` is digits with a point at `point`, to be scaled by `exponent`. */
  function place(
    text: string,
    start: number,
    point: number,
    end: number,
    exponent: number,
  ): string | undefined {
    for (let i = 0; i < digits; i++) DIGITS[i] = 0;
    let to = digits - scale - (point - start) - exponent;
    let roundsUp = false;
    for (let i = start; i < end; i++) {
      if (i === point) continue;
      const digit = text.charCodeAt(i) - ZERO;
      if (digit !== 0) {
        if (to < 0) return tooLarge;
        if (to < digits) DIGITS[to] = digit;
        else if (!rounds) return tooFine;
        else if (to === digits) roundsUp = digit >= 5;
      }
      to++;
    }
    return roundsUp && !increment(digits) ? tooLarge : undefined;
  }

  function parse(text: string): boolean | string {
    const lead = text.charCodeAt(0);
    const start = lead === MINUS || lead === PLUS ? 1 : 0;
    let point = -1;
    let end = start;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if (code === POINT && point < 0) point = end;
      else if (code < ZERO || code > ZERO + 9) break;
    }
    if (end - start === (point < 0 ? 0 : 1)) return NOT_A_NUMBER;
    if (end < text.length && !/^e[+-]?\d{1,9}$/i.test(text.slice(end))) return NOT_A_NUMBER;
    const refusal = place(
      text,
      start,
      point < 0 ? end : point,
      end,
      end < text.length ? +text.slice(end + 1) : 0,
    );
    if (refusal !== undefined) return refusal;
    if (lead !== MINUS || wholeNumber(digits) === 0) return false;
    return signed || 'is negative, and the field has no sign';
  }

  const wholeLimit = scale === 0 ? Number(`1e${Math.min(digits, EXACT_DIGITS)}`) : 0;
  return (value) => {
    if (typeof value === 'string') return placeUsual(value, digits, scale, signed) ?? parse(value);
    if (typeof value === 'bigint') return parse(String(value));
    if (typeof value !== 'number') return NOT_A_NUMBER;
    if (Math.abs(value) < wholeLimit && Number.isInteger(value) && (signed || value >= 0)) {
      placeWhole(Math.abs(value), digits);
      return value < 0;
    }
    const result = parse(String(value));
    const isInexact = typeof result !== 'string' && mayHaveLostDigits(value, scale);
    return isInexact ? 'has more digits than a JavaScript number keeps: send it as a string' : result;
  };
}
