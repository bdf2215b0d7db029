// How an elementary item is stored, by the rules of IBM Enterprise COBOL.
import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';
import type { Entry, Usage } from '../source/entry.js';
import type { FixedPoint, Storage } from './field.js';
import { parsePicture, type Dialect, type Picture } from './picture.js';

export interface Stored {
  storage: Storage;
  length: number;
}

const address = (digits: number): Storage => ({
  type: 'binary',
  native: true,
  digits,
  scale: 0,
  signed: false,
});

const WITHOUT_PICTURE: Partial<Record<Usage, Stored>> = {
  'COMP-1': { storage: { type: 'float' }, length: 4 },
  'COMP-2': { storage: { type: 'float' }, length: 8 },
  INDEX: { storage: address(9), length: 4 },
  POINTER: { storage: address(9), length: 4 },
  'POINTER-32': { storage: address(9), length: 4 },
  'PROCEDURE-POINTER': { storage: address(18), length: 8 },
};

const LONGEST_BINARY = 8;

function compact(point: FixedPoint, length: number): Stored {
  return { storage: { ...point, type: 'binary', native: true, compact: true }, length };
}

function characters(
  { category, positions }: Picture,
  { usage, justified = false, byteLength }: Entry,
  { dbcs }: Dialect,
): Stored | undefined {
  const stored = (type: 'text' | 'dbcs' | 'national' | 'utf8', width: number): Stored => ({
    storage: { type, justified },
    length: (type === 'utf8' && byteLength) || positions * width,
  });
  if (category === 'text' && usage === 'COMP-X' && positions <= LONGEST_BINARY) {
    const digits = String(256n ** BigInt(positions) - 1n).length;
    return compact({ digits, scale: 0, signed: false }, positions);
  }
  if (category === 'text') return (usage ?? 'DISPLAY') === 'DISPLAY' ? stored('text', 1) : undefined;
  if (category === 'U') return (usage ?? 'UTF-8') === 'UTF-8' ? stored('utf8', 4) : undefined;
  const actual = usage ?? (category === 'N' && !dbcs ? 'NATIONAL' : 'DISPLAY-1');
  if (actual === 'DISPLAY-1') return stored('dbcs', 2);
  return actual === 'NATIONAL' && category === 'N' ? stored('national', 2) : undefined;
}

function number(
  picture: Extract<Picture, { mask: string }>,
  entry: Entry,
  dialect: Dialect,
): Stored | undefined {
  const { category, digits, scale, signed, currency } = picture;
  const { usage = 'DISPLAY', blankWhenZero = false } = entry;
  const { leading = false, separate = false } = (signed && category === 'number' && entry.sign) || {};
  const point = { digits, scale, signed };
  if (category === 'number' && usage === 'COMP-X') {
    const length = Math.ceil((digits * Math.log2(10)) / 8);
    return length <= LONGEST_BINARY ? compact(point, length) : undefined;
  }
  if (category === 'number' && usage === 'COMP-6' && !signed) {
    return { storage: { ...point, type: 'packed', signless: true }, length: Math.ceil(digits / 2) };
  }
  // With a sign, COMP-6 is COMP-3.
  if (category === 'number' && (usage === 'COMP-3' || usage === 'COMP-6')) {
    return { storage: { ...point, type: 'packed' }, length: Math.floor(digits / 2) + 1 };
  }
  if (category === 'number' && (usage === 'COMP' || usage === 'COMP-5')) {
    if (digits > LIMITS.binaryDigits) {
      throw new CopybookError(entry.place, `a binary field is limited to ${LIMITS.binaryDigits} digits`);
    }
    const length = digits <= 4 ? 2 : digits <= 9 ? 4 : 8;
    return {
      storage: { ...point, type: 'binary', native: usage === 'COMP-5' || dialect.nativeBinary === true },
      length,
    };
  }
  if (category === 'number' && usage === 'DISPLAY' && (signed || !blankWhenZero)) {
    return { storage: { ...point, type: 'zoned', leading, separate }, length: digits + Number(separate) };
  }
  if (usage !== 'DISPLAY' && usage !== 'NATIONAL') return undefined;

  // National digits and BLANK WHEN ZERO are editing by another name.
  const national = usage === 'NATIONAL';
  const hasSignByte = picture.mask.startsWith('S');
  const mask = picture.mask.replace(/^S(.*)/, leading ? '+$1' : '$1+');
  const signs = { $: currency.sign, ...(dialect.decimalComma && { '.': ',', ',': '.' }) };
  return {
    storage: { ...point, type: 'edited', mask, signs, currencyByte: currency.byte, blankWhenZero, national },
    length: (picture.positions + Number(hasSignByte)) * (national ? 2 : 1),
  };
}

/** `entry` has the usage and sign that its groups hand down. */
export function storageOf(entry: Entry, dialect: Dialect): Stored {
  const { place, usage, name = 'FILLER' } = entry;
  const isLong = dialect.longPointers && (usage === 'POINTER' || usage === 'INDEX');
  const bare = usage && WITHOUT_PICTURE[isLong ? 'PROCEDURE-POINTER' : usage];
  if (entry.picture === undefined) {
    if (bare) return bare;
    throw new CopybookError(place, `${name} has neither a picture nor fields under it`);
  }
  const picture = parsePicture(entry.picture, place, dialect);
  const stored = 'mask' in picture ? number(picture, entry, dialect) : characters(picture, entry, dialect);
  if (!stored) throw new CopybookError(place, `${name}: PIC ${entry.picture} does not go with ${usage}`);
  return stored;
}

/** The boundary that SYNCHRONIZED puts an item on. An eight-byte binary needs only a fullword. */
export function boundaryOf({ storage, length }: Stored): number {
  if (storage.type === 'float') return length;
  if (storage.type !== 'binary' || ![2, 4, 8].includes(length)) return 1;
  return Math.min(length, 4);
}
