// Names that stand for values: level 78, CONSTANT, and those of the environment. Each use is replaced by its value.
import { CodecError } from '../../errors.js';
import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';
import { TokenReader, type Token } from './tokens.js';

export type Constants = Map<string, Token[]>;
type LengthOf = (path: string) => number;

const OPERATORS: Readonly<Record<string, (left: number, right: number) => number>> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => Math.trunc(left / right),
};

/** Micro Focus and GnuCOBOL work out a level 78 from left to right. Only CONSTANT `multipliesFirst`. */
function evaluate(reader: TokenReader, lengthOf: LengthOf, multipliesFirst: boolean, depth = 0): number {
  const operand = (): number => {
    if (depth < LIMITS.tableDepth && reader.accept('(')) {
      const inner = evaluate(reader, lengthOf, multipliesFirst, depth + 1);
      reader.expect('a closing parenthesis', /^\)$/);
      return inner;
    }
    if (!reader.accept('LENGTH')) return Number(reader.expect('a whole number', /^[+-]?\d+$/));
    reader.accept('OF');
    const names = [reader.expect('a name')];
    while (reader.accept('OF', 'IN')) names.unshift(reader.expect('a name'));
    return lengthOf(names.join('.'));
  };
  const chain = (operators: RegExp, next: () => number): number => {
    let value = next();
    for (
      let apply;
      operators.test(reader.word()) && (apply = OPERATORS[reader.word()]);
      value = apply(value, next())
    )
      reader.next();
    return value;
  };
  return multipliesFirst ? chain(/^[+-]$/, () => chain(/^[*/]$/, operand)) : chain(/^[*/+-]$/, operand);
}

function splitParentheses(token: Token): Token[] {
  if (token.kind !== 'word') return [token];
  return token.text.split(/([()])/).flatMap((text) => (text === '' ? [] : { ...token, text }));
}

/** The entry with each constant's value in place of its name, also as the count in a picture. */
export function withConstants(entry: Token[], constants: Constants): Token[] {
  if (constants.size === 0) return entry;
  return entry.flatMap((token, at) => {
    const { kind, text, file, line, comment } = token;
    if (at < 2 || kind !== 'word') return token;
    const before = entry.slice(Math.max(0, at - 2), at).map((each) => each.text);
    const value = /\bPIC(?:TURE)?(?: IS)?$/.test(before.join(' ')) ? undefined : constants.get(text);
    if (value) {
      const saysAll = before.at(-1) === 'ALL' && value.length > 1;
      return value.slice(saysAll ? 1 : 0).map((each) => ({ ...each, file, line, comment }));
    }
    const count = (name: string): string => constants.get(name)?.[0]?.text ?? name;
    return { ...token, text: text.replace(/(?<=\(|^)[^()]+(?=\))|(?<=\()[^()]+$/g, count) };
  });
}

export function isConstant([level, , word, next]: readonly Token[]): boolean {
  return (
    level?.text === '78' ||
    (word?.text === 'CONSTANT' && next !== undefined && /^0?1$/.test(level?.text ?? ''))
  );
}

/** One whose value cannot be worked out is an error only where it is needed. */
export function defineConstant(entry: Token[], constants: Constants, lengthOf: LengthOf): void {
  const [level, name, ...clauses] = withConstants(entry, constants) as [Token, ...Token[]];
  const start = clauses.findIndex(
    ({ kind, text }) => kind !== 'word' || !/^(?:VALUE|CONSTANT|IS|GLOBAL|AS)$/.test(text),
  );
  const value = clauses.slice(start);
  if (!name || start < 1) throw new CopybookError(level, 'a constant needs a name and a VALUE');
  // The period may be missing, and the next entry must not vanish into the value.
  const stray = value.find(({ kind, text }) => kind === 'word' && /^(?:PIC|PICTURE|VALUE)$/.test(text));
  if (stray) throw new CopybookError(stray, `expected the period that ends ${name.text}`);
  const isLiteral = value.length === 1 || (value.length === 2 && value[0]?.text === 'ALL');
  let known = isLiteral ? value : undefined;
  try {
    const reader = new TokenReader(value.flatMap(splitParentheses));
    const number = evaluate(reader, lengthOf, level.text !== '78');
    if (!reader.peek() && Number.isSafeInteger(number)) known ??= [{ ...name, text: String(number) }];
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
  }
  constants.set(name.text, known ?? [{ ...name, kind: 'symbol' }]);
}
