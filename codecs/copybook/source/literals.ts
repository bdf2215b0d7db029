import type { Literal, ValueRange } from '../layout/field.js';
import { TokenReader, type Token } from './tokens.js';

const FIGURATIVE: readonly [RegExp, Literal][] = [
  [/^SPACES?$/, { kind: 'text', text: ' ', all: true }],
  [/^QUOTES?$/, { kind: 'text', text: '"', all: true }],
  [/^ZERO(?:E?S)?$/, { kind: 'number', text: '0', all: true }],
  [/^(?:LOW-VALUES?|NULLS?)$/, { kind: 'hex', text: '00', all: true }],
  [/^HIGH-VALUES?$/, { kind: 'hex', text: 'FF', all: true }],
];
const NUMBER = /^[+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:E[+-]?\d+)?$/;
const CICS_SYMBOL = /^DFH(?:RESP|VALUE)(?:\(|$)/;

/** A value that the compiler or the CICS translator works out. The layout does not depend on it. */
function readSymbol(reader: TokenReader): Literal | undefined {
  if (reader.peek()?.kind === 'symbol')
    return { kind: 'symbol', text: reader.next()?.text ?? '', all: false };
  let text = reader.word();
  if (text === 'LENGTH' && reader.word(1) === 'OF') {
    reader.next();
    while (reader.accept('OF', 'IN')) text += ` OF ${reader.expect('a name')}`;
    return { kind: 'symbol', text, all: false };
  }
  if (!CICS_SYMBOL.test(text)) return undefined;
  reader.next();
  while (!text.endsWith(')')) text += reader.expect('a closing parenthesis');
  return text === 'DFHRESP(NORMAL)'
    ? { kind: 'number', text: '0', all: false }
    : { kind: 'symbol', text, all: false };
}

export function readLiteral(reader: TokenReader): Literal {
  const symbol = readSymbol(reader);
  if (symbol) return symbol;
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

/** A comma parts values even with no blank after it, unless it is a decimal point. */
function splitList(token: Token, decimalComma: boolean): Token[] {
  if (token.kind !== 'word' || (decimalComma && /,\d/.test(token.text))) return [token];
  return token.text.split(',').flatMap((text) => (text === '' ? [] : { ...token, text }));
}

/** The values of a level 88, to the end of its entry. */
export function readRanges(entry: TokenReader, decimalComma: boolean): ValueRange[] {
  if (!entry.peek()) throw entry.unexpected('a value');
  const tokens = entry.until('period');
  const reader = new TokenReader(tokens.flatMap((token) => splitList(token, decimalComma)));
  const ranges: ValueRange[] = [];
  do {
    const from = readLiteral(reader);
    ranges.push(reader.accept('THRU', 'THROUGH') ? { from, to: readLiteral(reader) } : { from });
  } while (reader.peek() && !['WHEN', 'FALSE'].includes(reader.word()));
  // The value for SET … TO FALSE.
  if (reader.peek()) {
    while (reader.accept('WHEN', 'SET', 'TO', 'FALSE', 'IS'));
    readLiteral(reader);
  }
  if (reader.peek()) throw reader.unexpected('a period');
  return ranges;
}
