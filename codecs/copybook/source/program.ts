import type { CodeLine } from './margins.js';

export interface DataDivision {
  lines: CodeLine[];
  decimalComma: boolean;
  currency?: string;
  longCurrencies: string[];
}

const HEADING = /^\s*(?:(?:ID|IDENTIFICATION|ENVIRONMENT)\s+DIVISION|PROGRAM-ID)\b/i;
const DATA = /^\s*(?:DATA\s+DIVISION|(?:FILE|WORKING-STORAGE|LOCAL-STORAGE|LINKAGE)\s+SECTION)\b/i;
const NOT_DATA = /^\s*(?:PROCEDURE\s+DIVISION|(?:SCREEN|REPORT)\s+SECTION|END\s+PROGRAM)\b/i;
const LONG_CURRENCY =
  /(?:[\s.]['"][^'"]{2,99}|X['"]\w{4,99})['"]\s+(?:WITH\s+)?PICTURE\s+SYMBOL\s+['"](.)['"]/gi;

/** All of a copybook, or the part of a whole program that describes data. */
export function dataDivision(lines: CodeLine[]): DataDivision {
  const find = (pattern: RegExp): number => {
    const at = lines.findIndex(({ text }) => pattern.test(text));
    return at < 0 ? lines.length : at;
  };
  const start = find(HEADING) < lines.length ? find(DATA) : 0;
  const heading = lines
    .slice(0, start)
    .map(({ text }) => text.trim())
    .join(' ');
  const currency = /\bCURRENCY\s+(?:SIGN\s+)?(?:IS\s+)?['"](.)['"]/i.exec(heading)?.[1];
  return {
    lines: lines.slice(start, find(NOT_DATA)),
    decimalComma: /\bDECIMAL-POINT\s+(?:IS\s+)?COMMA\b/i.test(heading),
    currency,
    longCurrencies: [...heading.matchAll(LONG_CURRENCY)].map(([, symbol = '']) => symbol.toUpperCase()),
  };
}
