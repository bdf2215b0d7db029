// Bytes as fixtures write them: hex digits and 'quoted text', and on the wire also ?? and *.
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { toHex } from '../../../codecs/hex.js';

export interface WireUnit {
  direction: 'out' | 'in';
  /** The RH and the RU, in upper-case hex. */
  hex: string;
}

export interface UnitPattern {
  text: string;
  /** Any number of other units may come first. */
  skips: boolean;
  matches(unit: WireUnit): boolean;
}

const WILDCARDS: Readonly<Record<string, string>> = { '??': '..', '*': '(?:..)*' };
const RH_DIGITS = 6;

function translate(notation: string, page: CodePage, wildcards: typeof WILDCARDS = {}): string {
  return notation.replace(
    /\s+|'([^']*)'|([0-9A-Fa-f]{2})|(\?\?|.)/g,
    (_, ...found: (string | undefined)[]) => {
      const [text, byte, other] = found;
      if (text !== undefined) return toHex(page.encode(text));
      if (other === undefined) return byte?.toUpperCase() ?? '';
      const wildcard = wildcards[other];
      if (wildcard !== undefined) return wildcard;
      throw new Error(`expected pairs of hex digits or 'text in quotes', and found ${other}`);
    },
  );
}

export function parseBytes(notation: string, page: CodePage): Buffer {
  return Buffer.from(translate(notation, page), 'hex');
}

export function parseUnit(text: string, page: CodePage): UnitPattern {
  const [, skips, direction, bytes] = /^(\.\.\.\s*)?(out|in)\s+(.+)$/s.exec(text) ?? [];
  if (bytes === undefined) throw new Error('expected out or in, then the bytes of the RH and the RU');
  const pattern = new RegExp(`^${translate(bytes, page, WILDCARDS)}$`);
  const matches = (unit: WireUnit): boolean => unit.direction === direction && pattern.test(unit.hex);
  return { text, skips: skips !== undefined, matches };
}

export function showUnit({ direction, hex }: WireUnit): string {
  return `${direction} ${hex.slice(0, RH_DIGITS)} ${hex.slice(RH_DIGITS)}`.trimEnd();
}
