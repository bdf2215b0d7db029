// What compiler options and the configuration section say about a program's data.
import { codePage, type CodePage } from '../../ebcdic/index.js';
import type { Currency, Dialect } from '../layout/picture.js';
import type { Constants } from './constants.js';
import type { Program } from './program.js';
import { tokenizeText, TokenReader, type Token } from './tokens.js';

export interface Environment extends Dialect {
  /** QUOTE under the option APOST, and the names of SYMBOLIC CHARACTERS. */
  constants: Constants;
}

const LAST_ORDINAL = 256;
const OPTION = /([A-Z]+)\s*(?:\(((?:[^()'"]|'[^']*'|"[^"]*")*)\))?/gi;
const SHORT_OPTIONS: Readonly<Record<string, string>> = { NS: 'NSYMBOL', CURR: 'CURRENCY', Q: 'QUOTE' };

/** Each option with what is in its parentheses. Of two that conflict, the later holds. */
function optionsOf(text: string): Map<string, string> {
  const options = new Map<string, string>();
  for (const [, word = '', value = ''] of text.matchAll(OPTION)) {
    const name = SHORT_OPTIONS[word.toUpperCase()] ?? word.toUpperCase();
    if (name === 'QUOTE') options.delete('APOST');
    if (/^NOCURR/.test(name)) options.delete('CURRENCY');
    options.set(name, value.trim());
  }
  return options;
}

function currencyOf(sign: Token, symbol: Token, page: CodePage): Currency {
  const textOf = ({ kind, text }: Token): string =>
    kind === 'hex' ? page.decode(Buffer.from(text, 'hex')) : text;
  const byte = sign.kind === 'hex' ? parseInt(sign.text, 16) : undefined;
  return { symbol: textOf(symbol).toUpperCase(), sign: textOf(sign), byte };
}

function readCurrency(reader: TokenReader, page: CodePage): Currency[] {
  while (reader.accept('SIGN', 'IS'));
  const sign = reader.next();
  let symbol = sign;
  reader.accept('WITH');
  if (reader.accept('PICTURE', 'PIC') && reader.accept('SYMBOL')) symbol = reader.next();
  return sign && symbol ? [currencyOf(sign, symbol, page)] : [];
}

/** `A B ARE 6 38 C IS 1`: each name stands for the character at that place in the code page, counted from 1. */
function readSymbolic(reader: TokenReader, constants: Constants): void {
  reader.accept('CHARACTERS', 'CHARACTER');
  const found: [string, Token][] = [];
  const isNumber = (ahead: number): boolean => /^\d+$/.test(reader.word(ahead));
  for (;;) {
    let count = 0;
    while (
      count < LAST_ORDINAL &&
      /^(?!(?:IS|ARE|IN|SYMBOLIC|CLASS|ALPHABET)$)(?!\d+$)./.test(reader.word(count))
    )
      count++;
    const verb = /^(?:IS|ARE)$/.test(reader.word(count)) ? 1 : 0;
    if (count === 0 || !isNumber(count + verb)) break;
    const names = Array.from({ length: count }, () => reader.expect('a name'));
    reader.accept('IS', 'ARE');
    for (const name of names) if (isNumber(0)) found.push([name, reader.next() as Token]);
  }
  const isNative = !reader.accept('IN');
  for (const [name, ordinal] of found) {
    const code = Number(ordinal.text) - 1;
    const isKnown = isNative && code >= 0 && code < LAST_ORDINAL;
    const hex = code.toString(16).padStart(2, '0');
    constants.set(
      name,
      isKnown ? tokenizeText(`ALL X'${hex}'`, ordinal) : [{ ...ordinal, kind: 'symbol', text: name }],
    );
  }
}

export function hasDebuggingMode({ heading }: Program): boolean {
  return heading.some(({ text }, at) => text === 'DEBUGGING' && heading[at + 1]?.text === 'MODE');
}

/** `page` tells which picture symbol a hexadecimal currency sign is. */
export function environmentOf(program: Program, page?: CodePage): Environment {
  const lenient = codePage(page?.ccsid ?? 37, { substitute: true });
  const options = optionsOf(program.options);
  const has = (name: string, value: RegExp): boolean => value.test(options.get(name) ?? '');
  const nowhere = { file: '', line: 1 };
  const constants: Constants = new Map();
  if (options.has('APOST'))
    for (const name of ['QUOTE', 'QUOTES']) constants.set(name, tokenizeText(`ALL "'"`, nowhere));
  const currencies: Currency[] = [];
  let decimalComma = false;
  for (const reader = new TokenReader(program.heading); reader.peek();) {
    if (reader.accept('CURRENCY')) currencies.push(...readCurrency(reader, lenient));
    else if (reader.accept('SYMBOLIC')) readSymbolic(reader, constants);
    else if (reader.accept('DECIMAL-POINT')) decimalComma = [reader.word(), reader.word(1)].includes('COMMA');
    else reader.next();
  }
  // The option counts only where the program has no clause.
  const [sign] = tokenizeText(options.get('CURRENCY') ?? '', nowhere);
  if (sign && currencies.length === 0) currencies.push(currencyOf(sign, sign, lenient));
  return {
    decimalComma,
    currencies,
    constants,
    dbcs: has('NSYMBOL', /^DBCS$/i),
    nativeBinary: has('TRUNC', /^BIN$/i),
    longPointers: has('LP', /^64$/),
  };
}
