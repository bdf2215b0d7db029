import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import { LIMITS } from '../limits.js';

export interface Token extends Place {
  /** A `fault` stands for text that could not be had, and is an error only in a record that is used. */
  kind: 'word' | 'number' | 'string' | 'symbol' | 'fault';
  /** A word is in upper case, and a string is without its quotes. */
  text: string;
  /** The letters after a string, such as X. */
  suffix?: string;
  comment?: string;
}

const SPACE = /\s+/y;
const WORD = /[\p{L}_$#@£§¤][\p{L}\p{M}\d_$#@£§¤]*/uy;
const NUMBER = /(?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:E[+-]?\d+)?(?:B\b)?/iy;
const SUFFIX = /(?:[BGW]X|B[134]|X[NU]|[ABEGMX])(?![\w$#@])/iy;
const LONGEST_COMMENT = 1000;

export function isSymbol(token: Token | undefined, text: string): boolean {
  return token?.kind === 'symbol' && token.text === text;
}

export function wordOf(token: Token | undefined): string {
  return token?.kind === 'word' ? token.text : '';
}

/** `near` gives the place when the text has ended. */
export function unexpected(token: Token | undefined, wanted: string, near: Place): CopybookError {
  if (token?.kind === 'fault') return new CopybookError(token, token.text);
  const found = token ? quoted(token.text) : 'the end';
  return new CopybookError(token ?? near, `expected ${wanted}, but found ${found}`);
}

/** The index of the parenthesis that closes the one at `open`, or -1. */
export function closing(tokens: readonly Token[], open: number): number {
  for (let at = open, depth = 0; at < tokens.length; at++) {
    if (isSymbol(tokens[at], '(')) depth++;
    else if (isSymbol(tokens[at], ')') && --depth === 0) return at;
  }
  return -1;
}

/** Cuts at each separator that is outside parentheses. */
export function split(tokens: readonly Token[], separator: string): Token[][] {
  const parts: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += Number(isSymbol(token, '(')) - Number(isSymbol(token, ')'));
    if (depth === 0 && isSymbol(token, separator)) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}

export function spelled(tokens: readonly Token[]): string {
  const spell = ({ kind, text, suffix = '' }: Token, at: number): string => {
    if (kind === 'string') return `'${text}'${suffix}`;
    return kind === 'word' && /word|number/.test(tokens[at - 1]?.kind ?? '') ? ` ${text}` : text;
  };
  return tokens.map(spell).join('');
}

/** Without its frame. A member that was commented out describes nothing. */
function prose(comment: string): string {
  const text = comment.slice(0, LONGEST_COMMENT).replace(/[*=-]{2,}|(?<!\S)\*(?!\S)/g, ' ');
  const words = text.replace(/\s+/g, ' ').trim();
  return /^\d+ .*[,;.]$/.test(words) ? '' : words;
}

/** A string that runs over a line end takes in the blanks up to column `width`. */
export function tokenize(lines: readonly string[], file: string, width = 0): Token[] {
  const text = lines.join('\n');
  const tokens: Token[] = [];
  let [at, line] = [0, 1];
  let above: string | undefined;
  const advance = (end: number): string => {
    const passed = text.slice(at, end);
    for (; at < end; at++) if (text[at] === '\n') line++;
    return passed;
  };
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    return pattern.test(text) ? advance(pattern.lastIndex) : undefined;
  };
  const readComment = (place: Place): void => {
    const isBlock = text[at + 1] === '*';
    const end = text.indexOf(isBlock ? '*/' : '\n', at + 2);
    if (end < 0 && isBlock) throw new CopybookError(place, 'the comment that begins here has no */');
    const words = prose(advance(end < 0 ? text.length : end).slice(2));
    if (isBlock) at += 2;
    const last = tokens.at(-1);
    if (words === '') return;
    if (last?.line === place.line) last.comment ??= words;
    else above = above === undefined ? words : `${above} ${words}`.slice(0, LONGEST_COMMENT);
  };
  const readString = (place: Place, quote: string): Pick<Token, 'kind' | 'text' | 'suffix'> => {
    let end = text.indexOf(quote, at + 1);
    while (end >= 0 && text[end + 1] === quote) end = text.indexOf(quote, end + 2);
    if (end < 0) throw new CopybookError(place, 'the string that begins here has no closing quote');
    const parts = advance(end + 1)
      .slice(1, -1)
      .split('\n');
    const padding = (index: number): number =>
      index < parts.length - 1 ? Math.max(0, width - (lines[place.line - 1 + index]?.length ?? 0)) : 0;
    const joined = parts.map((part, index) => part + ' '.repeat(padding(index))).join('');
    return {
      kind: 'string',
      text: joined.replaceAll(quote + quote, quote),
      suffix: match(SUFFIX)?.toUpperCase(),
    };
  };
  const readToken = (place: Place): Pick<Token, 'kind' | 'text' | 'suffix'> => {
    const first = text.charAt(at);
    if (first === "'" || first === '"') return readString(place, first);
    const word = match(WORD);
    const found = word ?? match(NUMBER);
    if (found === undefined) return { kind: 'symbol', text: advance(at + 1) };
    if (found.length > LIMITS.wordLength) {
      throw new CopybookError(place, `a word is over the limit of ${LIMITS.wordLength} characters`);
    }
    if (word === undefined) return { kind: 'number', text: found.replaceAll('_', '').toUpperCase() };
    return { kind: 'word', text: word.normalize().toUpperCase() };
  };
  for (match(SPACE); at < text.length; match(SPACE)) {
    const place = { file, line };
    if (text.startsWith('/*', at) || text.startsWith('//', at)) {
      readComment(place);
      continue;
    }
    if (tokens.push({ file, line, ...readToken(place), comment: above }) > LIMITS.words) {
      throw new CopybookError(place, `the source is over the limit of ${LIMITS.words} words`);
    }
    above = undefined;
  }
  return tokens;
}
