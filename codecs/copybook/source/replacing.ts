import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';
import { tokenizeText, type Token, type TokenReader } from './tokens.js';

export interface Replacement {
  from: Token[];
  to: Token[];
  part?: 'LEADING' | 'TRAILING';
}

function readOperand(reader: TokenReader): Token[] {
  const token = reader.peek();
  if (!token || token.kind === 'period') throw reader.unexpected('the text of a replacement');
  reader.next();
  return token.kind === 'pseudo' ? reader.until('pseudo') : [token];
}

/** Reads `a BY b …` up to the period. */
export function readReplacements(reader: TokenReader): Replacement[] {
  const replacements: Replacement[] = [];
  while (reader.peek() && reader.peek()?.kind !== 'period') {
    const part = (['LEADING', 'TRAILING'] as const).find((word) => reader.accept(word));
    const from = readOperand(reader);
    if (from.length === 0) throw reader.unexpected('some text to replace');
    reader.expect('BY', /^BY$/);
    replacements.push({ from, to: readOperand(reader), part });
  }
  return replacements;
}

const NAME_CHARACTER = /[\p{L}\p{N}_-]/u;

/** Colons and parentheses end a COBOL text word, which is how `:TAG:-NAME` and `X(SIZE)` get replaced. */
function replaceInWord(word: string, { from, to, part }: Replacement): string {
  const [pattern] = from;
  if (from.length > 1 || pattern?.kind !== 'word' || !word.includes(pattern.text)) return word;
  const old = pattern.text;
  const text = to.map((token) => token.text).join(' ');
  if (part === 'LEADING') return word.startsWith(old) ? text + word.slice(old.length) : word;
  if (part === 'TRAILING') return word.endsWith(old) ? word.slice(0, -old.length) + text : word;
  const joins = (left: number): boolean =>
    NAME_CHARACTER.test(word.charAt(left)) && NAME_CHARACTER.test(word.charAt(left + 1));
  return word.replaceAll(old, (_old, at: number) =>
    joins(at - 1) || joins(at + old.length - 1) ? old : text,
  );
}

/** The tokens that stand for those at `at`, and how many they replace. */
function replaceAt(
  tokens: readonly Token[],
  at: number,
  token: Token,
  all: Replacement[],
): [Token[], number] {
  const { file, line } = token;
  let word = token.text;
  for (const replacement of all) {
    const { from, to, part } = replacement;
    if (from.every(({ kind, text }, i) => tokens[at + i]?.kind === kind && tokens[at + i]?.text === text)) {
      return [to.map((each) => ({ ...each, file, line })), from.length];
    }
    if (token.kind === 'word' && (word === token.text || !part)) word = replaceInWord(word, replacement);
    if (word.length > LIMITS.wordLength) break;
  }
  return [word === token.text ? [token] : tokenizeText(word, token), 1];
}

export function replace(tokens: Token[], replacements: Replacement[]): Token[] {
  const sought = replacements.flatMap(({ from }) => from);
  if (!sought[0]) return tokens;
  if (sought.length * tokens.length > LIMITS.comparisons) {
    throw new CopybookError(
      sought[0],
      `the replacements need over the limit of ${LIMITS.comparisons} comparisons`,
    );
  }
  const result: Token[] = [];
  for (let at = 0, token = tokens[0]; token; token = tokens[at]) {
    const [added, taken] = replaceAt(tokens, at, token, replacements);
    for (const each of added) result.push(each);
    at += taken;
    if (result.length > LIMITS.words) {
      throw new CopybookError(token, `the source is over the limit of ${LIMITS.words} words`);
    }
  }
  return result;
}
