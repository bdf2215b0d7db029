import type { Literal, ValueRange } from '../layout/field.js';
import type { TokenReader } from './tokens.js';

const FIGURATIVE: readonly [RegExp, Literal][] = [
  [/^SPACES?$/, { kind: 'text', text: ' ', all: true }],
  [/^QUOTES?$/, { kind: 'text', text: '"', all: true }],
  [/^ZERO(?:E?S)?$/, { kind: 'number', text: '0', all: true }],
  [/^(?:LOW-VALUES?|NULLS?)$/, { kind: 'hex', text: '00', all: true }],
  [/^HIGH-VALUES?$/, { kind: 'hex', text: 'FF', all: true }],
];
const NUMBER = /^[+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:E[+-]?\d+)?$/;
const NUMBER_LIST = /^\d+(?:,\d+)+$/;

export function readLiteral(reader: TokenReader): Literal {
  const all = reader.accept('ALL');
  const token = reader.peek();
  const word = reader.word();
  let literal = FIGURATIVE.find(([pattern]) => pattern.test(word))?.[1];
  if (NUMBER.test(word)) literal = { kind: 'number', text: word.replace(',', '.'), all };
  if (token?.kind === 'literal') literal = { kind: 'text', text: token.text, all };
  if (token?.kind === 'hex') literal = { kind: 'hex', text: token.text, all };
  if (!literal) throw reader.unexpected('a value');
  reader.next();
  if (!reader.accept('&')) return literal;
  let { text } = literal;
  do {
    const part = reader.peek();
    if (!part || part.kind !== token?.kind) throw reader.unexpected('a literal of the same kind after &');
    text += part.text;
    reader.next();
  } while (reader.accept('&'));
  return { ...literal, text };
}

/** The values of a level 88, to the end of its entry. */
export function readRanges(reader: TokenReader, decimalComma: boolean): ValueRange[] {
  const ranges: ValueRange[] = [];
  do {
    if (!decimalComma && NUMBER_LIST.test(reader.word())) {
      const numbers = reader.expect('a value').split(',');
      ranges.push(...numbers.map((text) => ({ from: { kind: 'number', text, all: false } as const })));
    } else {
      const from = readLiteral(reader);
      ranges.push(reader.accept('THRU', 'THROUGH') ? { from, to: readLiteral(reader) } : { from });
    }
  } while (reader.peek() && !reader.accept('WHEN', 'FALSE'));
  return ranges;
}
