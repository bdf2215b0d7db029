import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import { LIMITS } from '../limits.js';
import type { FixedPoint } from './field.js';

export interface Currency {
  /** What stands for it in pictures. */
  symbol: string;
  sign: string;
  /** Present if the sign was given in hexadecimal. */
  byte?: number;
}

export interface Dialect {
  decimalComma: boolean;
  currencies?: readonly Currency[];
  /** NSYMBOL(DBCS) */
  dbcs?: boolean;
  /** TRUNC(BIN) */
  nativeBinary?: boolean;
  /** LP(64) */
  longPointers?: boolean;
}

export type Picture =
  | { category: 'text' | 'N' | 'G' | 'U'; positions: number }
  | (FixedPoint & { category: 'number' | 'edited'; positions: number; mask: string; currency: Currency });

const LONGEST_NUMBER = 255;
/** What `$` turns into in the national code pages. */
const CURRENCY = /[$£¥€¤\\]/;

/** After a decimal point, zeros are either all suppressed or all shown. So this period parts thousands. */
export const PERIOD_GROUPS = /\.([Z*$+-])(?:\1|9)9(?!9)/;

export function swapSeparators(picture: string): string {
  return picture.replace(/[.,]/g, (symbol) => (symbol === '.' ? ',' : '.'));
}

/** The symbol that floats in an edited picture: of two or more, all but the first stand for digits. */
export function floatingSymbol(mask: string): string | undefined {
  return ['$', '+', '-'].find((symbol) => mask.indexOf(symbol) !== mask.lastIndexOf(symbol));
}

/** The mask with a 9 wherever a digit may stand. */
export function digitPositions(mask: string): string {
  const floating = floatingSymbol(mask) ?? 'Z';
  const first = floating === 'Z' ? -1 : mask.indexOf(floating);
  return mask.replace(/./g, (symbol, at: number) =>
    'Z*'.includes(symbol) || (symbol === floating && at !== first) ? '9' : symbol,
  );
}

function fixedPoint(mask: string): FixedPoint | undefined {
  const shape = digitPositions(mask)
    .replace(/[^9PV.]/g, '')
    .replace('.', 'V');
  const digits = shape.replace(/[^9]/g, '').length;
  const signed = /[S+-]|CR|DB/.test(mask);
  if (/^V?P+9+$/.test(shape)) return { digits, scale: shape.replace('V', '').length, signed };
  if (/^9+P+V?$/.test(shape)) return { digits, scale: digits - shape.replace('V', '').length, signed };
  if (digits === 0 || !/^9*(?:V9*)?$/.test(shape)) return undefined;
  return { digits, scale: shape.split('V')[1]?.length ?? 0, signed };
}

function currencyIn(symbols: string, { currencies = [] }: Dialect): Currency {
  const declared = currencies.find(({ symbol }) => symbol.length === 1 && symbols.includes(symbol));
  if (declared) return declared;
  const symbol = CURRENCY.exec(symbols)?.[0];
  // How a hexadecimal sign looks in the source depends on the code page that it was transferred with.
  const hex = symbol && symbol !== '$' ? currencies.find(({ byte }) => byte !== undefined) : undefined;
  return { sign: symbol ?? '$', ...hex, symbol: symbol ?? '$' };
}

export function parsePicture(text: string, place: Place, dialect: Dialect): Picture {
  const refuse = (cause: string): Error => new CopybookError(place, `the picture ${quoted(text)} ${cause}`);
  const runs = [...text.matchAll(/([^()])(?:\((\d+)\))?|./g)].map(([, symbol, count = '1']) => {
    if (symbol === undefined || Number(count) === 0)
      throw refuse('needs a count from 1 up in its parentheses');
    return { symbol, count: Number(count) };
  });
  const positions = runs.reduce((sum, { count }) => sum + count, 0);
  const symbols = runs.map(({ symbol }) => symbol).join('');
  if (/[XA]/.test(symbols) && /^[XA9B0/]+$/.test(symbols)) return { category: 'text', positions };
  for (const category of ['N', 'G', 'U'] as const) {
    if (symbols.includes(category) && /^[B0/]*$/.test(symbols.replaceAll(category, ''))) {
      return { category, positions };
    }
  }
  if (/^[+-][9.,V]+E[+-]9+$/.test(symbols)) {
    return { category: 'text', positions: positions - (symbols.includes('V') ? 1 : 0) };
  }

  const currency = currencyIn(symbols, dialect);
  if (currency.sign.length > 1)
    throw refuse('has a currency sign of several characters, which is not supported');
  let mask = runs.map(({ symbol, count }) => symbol.repeat(Math.min(count, LONGEST_NUMBER))).join('');
  mask = mask.replaceAll(currency.symbol, () => '$');
  if (dialect.decimalComma) mask = swapSeparators(mask);
  const isNumber = /^S?[9VP]+$/.test(mask);
  const number = isNumber || /^[9VPZ*$+\-.,B0/]+(?:CR|DB)?$/.test(mask) ? fixedPoint(mask) : undefined;
  if (!number && /\..*\./.test(mask) && /^[9Z*$+\-.,B]+$/.test(mask))
    throw refuse(`has several decimal points: set decimalComma: ${!dialect.decimalComma}`);
  if (!number) throw refuse('is not valid');
  if (PERIOD_GROUPS.test(mask)) {
    const [needs, setting] = dialect.decimalComma ? ['without', false] : ['with', true];
    throw refuse(`is valid only ${needs} the decimal comma: set decimalComma: ${setting}`);
  }
  // Read as a number, 999-99-9999 would lose its digits to the floating sign.
  if (/9.*[$+-].*9/.test(mask)) return { category: 'text', positions };
  if (Math.max(number.digits, number.scale, number.digits - number.scale) > LIMITS.digits) {
    throw refuse(`is over the limit of ${LIMITS.digits} digits`);
  }
  if (positions > LONGEST_NUMBER) throw refuse(`is over the limit of ${LONGEST_NUMBER} positions`);
  const stored = mask.replace(/[SVP]/g, '').length;
  return { ...number, category: isNumber ? 'number' : 'edited', positions: stored, mask, currency };
}
