// PL/I's numeric pictures that are more than zoned decimal, such as ZZ.ZZ9V,99S. They are numbers in JSON.
import { CodecError } from '../../errors.js';
import type { PictureStorage } from '../layout/field.js';
import { digitParser, DIGITS, presenter } from './digits.js';
import { BLANK, type DataContext, type Fault, type Scalar } from './scalar.js';

const BAD_EDITING: Fault = { fault: 'does not match its picture' };
const ZERO = 0xf0;
/** The zones of an overpunched digit, for plus and for minus. */
const ZONES: Readonly<Record<string, readonly [number, number]>> = {
  T: [0xc0, 0xd0],
  I: [0xc0, ZERO],
  R: [ZERO, 0xd0],
};
/** What a sign shows, for plus and for minus. The letters of CR and DB are in lower case in a mask. */
const SIGNS: Readonly<Record<string, string>> = {
  S: '+-',
  '+': '+ ',
  '-': ' -',
  c: ' C',
  r: ' R',
  d: ' D',
  b: ' B',
  B: '  ',
};
export const DRIFTING = /([S+$£¥€¤-])[,./BV]*\1/;

interface Position {
  symbol: string;
  isDigit: boolean;
  /** A leading zero here, or an insertion character among leading zeros, is not shown. */
  suppresses: boolean;
  /** It comes directly after the V. */
  opensFraction: boolean;
}

/** One for each byte. Of a drifting sign or currency, every symbol but the first stands for a digit. */
export function positionsOf(mask: string): Position[] {
  const drifting = DRIFTING.exec(mask)?.[1];
  const from = drifting === undefined ? mask.search(/[Z*]/) : mask.indexOf(drifting);
  return [...mask].flatMap((symbol, at) => {
    const yields = 'Z*'.includes(symbol) || symbol === drifting;
    const position = {
      symbol,
      isDigit: '9YTIRZ*'.includes(symbol) || (symbol === drifting && at > from),
      suppresses: from >= 0 && at >= from && (yields || ',./B'.includes(symbol)),
      opensFraction: mask[at - 1] === 'V',
    };
    return symbol === 'V' ? [] : [position];
  });
}

export function pictureScalar(storage: PictureStorage, context: DataContext): Scalar {
  const { mask, digits, signed } = storage;
  const positions = positionsOf(mask);
  const byteOf = (character: string): number => {
    const byte = context.page.encodeTable[character.charCodeAt(0)] ?? -1;
    if (byte >> 8 !== 0)
      throw new CodecError(`code page ${context.page.ccsid} lacks the ${character} of a picture`);
    return byte;
  };
  const shown = positions.map(({ symbol }) => [...(SIGNS[symbol] ?? symbol + symbol)].map(byteOf));
  const drift = shown[mask.replace('V', '').indexOf(DRIFTING.exec(mask)?.[1] ?? '?')];
  const fill = mask.includes('*') ? byteOf('*') : BLANK;
  const showsZero = /[9YTIR]/.test(mask);
  const present = presenter(storage);
  const parse = digitParser(storage, context);

  /** Writes DIGITS as an assignment to the picture would. */
  function edit(bytes: Buffer, at: number, negative: boolean): void {
    const sign = Number(negative);
    const isBlank = !showsZero && !DIGITS.subarray(0, digits).some(Boolean);
    let next = 0;
    let isLeading = true;
    let filled = -1;
    const endLeading = (): void => {
      if (isLeading && drift && filled >= 0) bytes[at + filled] = drift[sign] as number;
      isLeading = false;
    };
    positions.forEach(({ symbol, isDigit, suppresses, opensFraction }, index) => {
      const digit = isDigit ? (DIGITS[next++] as number) : 0;
      if (digit > 0 || (isDigit && !suppresses) || (opensFraction && !isBlank)) endLeading();
      if (isLeading && suppresses) bytes[at + (filled = index)] = symbol === 'B' ? BLANK : fill;
      else if (!isDigit) bytes[at + index] = shown[index]?.[sign] as number;
      else
        bytes[at + index] = symbol === 'Y' && digit === 0 ? BLANK : (ZONES[symbol]?.[sign] ?? ZERO) | digit;
    });
  }

  const expected = Buffer.alloc(positions.length);
  const isZoned = (byte: number): boolean => byte >= 0xc0 && (byte & 0xf) <= 9;
  /** A leading zero that is shown, and either zone for plus, change no value. */
  function matches(bytes: Buffer, at: number, negative: boolean): boolean {
    edit(expected, 0, negative);
    return positions.every(({ symbol, isDigit, suppresses }, index) => {
      const [byte, wanted] = [bytes[at + index] as number, expected[index] as number];
      if (byte === wanted) return true;
      if ('TR'.includes(symbol)) return !negative && (byte ^ wanted) === (0xc0 ^ ZERO);
      return (
        wanted === fill &&
        (isDigit ? byte === ZERO : suppresses && ',./'.includes(symbol) && byte === shown[index]?.[0])
      );
    });
  }

  return {
    read(bytes, at) {
      let next = 0;
      positions.forEach(({ isDigit }, index) => {
        const byte = bytes[at + index] as number;
        if (isDigit) DIGITS[next++] = isZoned(byte) ? byte & 0xf : 0;
      });
      if (matches(bytes, at, false)) return present(false);
      return signed && matches(bytes, at, true) ? present(true) : BAD_EDITING;
    },
    write(bytes, at, value) {
      const negative = parse(value);
      if (typeof negative === 'string') return negative;
      edit(bytes, at, negative);
      return undefined;
    },
  };
}
