import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';
import { tokenizeText, TokenReader, type Token } from './tokens.js';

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

/** A number's sign and point are part of its word, so `01 BY 05` leaves 0.01 alone. */
const WORD_CHARACTER = /[\p{L}\p{N}_.,+-]/u;

/** What a replacement seeks inside a word, if it can match there. A literal is a tag, as in `'TAG'-NAME`. */
function soughtInWord({ from }: Replacement): string | undefined {
  const only = from.length === 1 ? from[0] : undefined;
  if (only?.kind === 'literal') return `'${only.text.toUpperCase()}'`;
  return only?.kind === 'word' ? only.text : undefined;
}

/** Colons and parentheses end a COBOL text word, which is how `:TAG:-NAME` and `X(SIZE)` get replaced. */
function matchesAt(word: string, at: number, replacement: Replacement): boolean {
  const old = soughtInWord(replacement);
  if (old === undefined || !word.startsWith(old, at)) return false;
  if (replacement.part) return at === (replacement.part === 'LEADING' ? 0 : word.length - old.length);
  const joins = (left: number): boolean =>
    WORD_CHARACTER.test(word.charAt(left)) && WORD_CHARACTER.test(word.charAt(left + 1));
  return !joins(at - 1) && !joins(at + old.length - 1);
}

/** The replacements that may change this word. Of LEADING and TRAILING, only the first that fits does. */
function candidatesFor(word: string, all: Replacement[]): Replacement[] {
  let hasPart = false;
  return all.filter((replacement) => {
    const old = soughtInWord(replacement);
    if (old === undefined || !word.includes(old)) return false;
    if (!replacement.part) return true;
    if (hasPart) return false;
    hasPart = replacement.part === 'LEADING' ? word.startsWith(old) : word.endsWith(old);
    return hasPart;
  });
}

/** One pass from the left. Programs count on that: `==(01)== BY ==(01)==` shields pictures from `01 BY 05`. */
function replaceInWord(token: Token, candidates: Replacement[]): Token[] {
  const word = token.text;
  let text = '';
  for (let at = 0; at < word.length;) {
    const found = candidates.find((each) => matchesAt(word, at, each));
    text += found ? found.to.map((each) => each.text).join(' ') : word.charAt(at);
    at += (found && soughtInWord(found))?.length ?? 1;
    if (text.length > LIMITS.wordLength) {
      throw new CopybookError(token, `a word is over the limit of ${LIMITS.wordLength} characters`);
    }
  }
  return text === word ? [token] : tokenizeText(text, token);
}

/** The tokens that stand for those at `at`, and how many they replace. */
function replaceAt(
  tokens: readonly Token[],
  at: number,
  token: Token,
  all: Replacement[],
): [Token[], number] {
  const { file, line, comment } = token;
  const whole = all.find(({ from }) =>
    from.every(({ kind, text }, i) => tokens[at + i]?.kind === kind && tokens[at + i]?.text === text),
  );
  if (whole)
    return [
      whole.to.map((each, i) => ({ ...each, file, line, comment: i === 0 ? comment : undefined })),
      whole.from.length,
    ];
  const candidates = token.kind === 'word' ? candidatesFor(token.text, all) : [];
  return [candidates.length > 0 ? replaceInWord(token, candidates) : [token], 1];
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

export function opensReplace(reader: TokenReader): boolean {
  if (reader.word() !== 'REPLACE') return false;
  const isListed = /^(?:OFF|ALSO|LAST|LEADING|TRAILING)$/.test(reader.word(1));
  return isListed || reader.peek(1)?.kind === 'pseudo' || reader.word(2) === 'BY';
}

/** Each REPLACE holds until the next, or to the end of its outermost program, whichever member it came from. */
export function applyReplaceStatements(tokens: Token[]): Token[] {
  const reader = new TokenReader(tokens);
  const done: Token[][] = [];
  let pending: Token[] = [];
  let active: Replacement[][] = [];
  let depth = 0;
  const change = (next: Replacement[][]): void => {
    if (pending.length > 0) done.push(replace(pending, active.flat()));
    pending = [];
    active = next;
  };
  for (let token = reader.peek(); token; token = reader.peek()) {
    if (reader.word() === 'PROGRAM-ID') depth++;
    if (reader.word() === 'END' && reader.word(1) === 'PROGRAM' && --depth === 0) change([]);
    const isStatement = opensReplace(reader);
    reader.next();
    if (!isStatement) {
      pending.push(token);
      continue;
    }
    const kept = reader.accept('LAST') ? active.slice(1) : reader.accept('ALSO') ? active : [];
    if (kept.length > LIMITS.copyDepth)
      throw new CopybookError(token, `REPLACE ALSO is nested past the limit of ${LIMITS.copyDepth}`);
    change(reader.accept('OFF') ? kept : [readReplacements(reader), ...kept]);
    reader.next();
  }
  change([]);
  return done.flat();
}
