// A source as statements, with its %INCLUDEs and its simple preprocessor values put in.
import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import type { Inference } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import type { SourceOptions } from '../source/copy.js';
import { sourceLines } from '../source/text.js';
import { codeOf } from './margins.js';
import { isSymbol, split, tokenize, wordOf, type Token } from './tokens.js';

/** These change the listing or the preprocessor's own state, and no declaration. */
const HARMLESS = /^(?:PAGE|SKIP|(?:NO)?PRINT|PUSH|POP|NOTE|PROCESS|OPTION|LINE|DCL|DECLARE|ACT|ACTIVATE|)$/;

export class Statements {
  /** Each has its semicolon, but for a last one that lacks it. */
  readonly all: Token[][] = [[]];
  /** The format of each file, by its name. */
  readonly formats = new Map<string, Inference>();
  /** Members that were not found, and that stood between statements. */
  readonly missing: Token[] = [];
  process = '';
  /** An undefined value is one that only the preprocessor can work out. */
  readonly #values = new Map<string, Token[] | undefined>();
  readonly #included = new Set<string>();
  #conditions = 0;
  #includes = 0;
  #words = 0;

  constructor(private readonly options: SourceOptions) {
    for (const [name, text] of Object.entries(options.replacing ?? {})) {
      this.#values.set(name.toUpperCase(), tokenize([text], 'replacing'));
    }
  }

  read(lines: readonly string[], file: string, parents: readonly string[] = []): this {
    const code = codeOf(lines, this.options.sourceFormat);
    if (code.inference) this.formats.set(file, code.inference);
    this.process += code.process;
    const tokens = tokenize(code.lines, file, code.width);
    this.#count(tokens.length, { file, line: 1 });
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at] as Token;
      const isSql = ['EXEC', 'SQL', 'INCLUDE'].every((word, ahead) => wordOf(tokens[at + ahead]) === word);
      if (!isSql && !isSymbol(token, '%')) {
        this.#substitute(token);
        continue;
      }
      const start = at + (isSql ? 2 : 1);
      while (at < tokens.length && !isSymbol(tokens[at], ';')) at++;
      this.#directive(tokens.slice(start, at), token, [...parents, file]);
    }
    return this;
  }

  get #isOpen(): boolean {
    return this.all.at(-1)?.length !== 0;
  }

  #count(words: number, place: Place): void {
    this.#words += words;
    if (this.#words > LIMITS.words) {
      throw new CopybookError(place, `the source is over the limit of ${LIMITS.words} words`);
    }
  }

  #add(token: Token): void {
    this.all.at(-1)?.push(token);
    if (isSymbol(token, ';')) this.all.push([]);
  }

  #substitute(token: Token): void {
    const { file, line, text } = token;
    if (!this.#values.has(wordOf(token))) return this.#add(token);
    const unknown = `only the preprocessor knows ${text}. Give its value with replacing`;
    const value = this.#values.get(text) ?? [{ ...token, kind: 'fault', text: unknown }];
    this.#count(value.length, token);
    for (const each of value) this.#add({ ...each, file, line });
  }

  #directive(tokens: Token[], place: Token, parents: string[]): void {
    const word = wordOf(tokens[0]);
    if (isSymbol(tokens[1], '=')) return this.#define(word, tokens.slice(2), true);
    if (word === 'REPLACE') return this.#define(wordOf(tokens[1]), tokens.slice(3), false);
    if (word === 'INCLUDE' || word === 'XINCLUDE') {
      for (const member of split(tokens.slice(1), ','))
        this.#include(member, place, parents, word !== 'INCLUDE');
      return;
    }
    if (HARMLESS.test(word)) return;
    if (tokens.some((token) => /^(?:DO|PROC|PROCEDURE|SELECT)$/.test(wordOf(token)))) this.#conditions++;
    if (word === 'END') this.#conditions = Math.max(0, this.#conditions - 1);
    tokens.forEach((token, at) => {
      if (isSymbol(tokens[at - 1], '%') && isSymbol(tokens[at + 1], '=')) this.#define(token.text, [], false);
    });
    const text = `%${word} needs the preprocessor. Give the source as the preprocessor leaves it`;
    if (this.#isOpen) this.#add({ ...place, kind: 'fault', text });
  }

  /** The string of an assignment is text to scan again. That of %REPLACE stays a string. */
  #define(name: string, value: Token[], scans: boolean): void {
    if (Object.keys(this.options.replacing ?? {}).some((key) => key.toUpperCase() === name)) return;
    const [first] = value;
    const isConstant = value.length === 1 && first?.kind !== 'word' && this.#conditions === 0;
    if (!first || !isConstant) this.#values.set(name, undefined);
    else
      this.#values.set(name, scans && first.kind === 'string' ? tokenize([first.text], first.file) : value);
  }

  /** `tokens` are MEMBER, LIBRARY(MEMBER), (MEMBER) or a file's name. */
  #include(tokens: Token[], place: Token, parents: string[], once: boolean): void {
    const open = tokens.findIndex((token) => isSymbol(token, '('));
    const named = open < 0 ? tokens : tokens.slice(open + 1, -1);
    const member = named.map(({ text }) => text).join('');
    const library = open > 0 ? tokens[0]?.text : undefined;
    const subject = `%INCLUDE ${quoted(member)}`;
    const refuse = (cause: string): Error => new CopybookError(place, `${subject} ${cause}`);
    if (named.some((token, at) => token.kind !== 'symbol' && /word|number/.test(named[at - 1]?.kind ?? ''))) {
      throw refuse('has no semicolon after its name');
    }
    if (once && this.#included.has(member)) return;
    this.#included.add(member);
    if (parents.length > LIMITS.copyDepth) throw refuse(`is nested past the limit of ${LIMITS.copyDepth}`);
    if (++this.#includes > LIMITS.copies) throw refuse(`is past the limit of ${LIMITS.copies} members`);
    const { findCopy, page, sourceEncoding } = this.options;
    const source = findCopy?.(member, place.file, library, 'PL/I');
    if (source && parents.includes(source.file)) throw refuse('includes itself');
    if (source) {
      this.read(sourceLines(source.content, source.file, page, sourceEncoding), source.file, parents);
      return;
    }
    const text = `${subject}: no such member beside the source or on the copy path`;
    const fault: Token = { ...place, kind: 'fault', text };
    if (!this.#isOpen) return void this.missing.push(fault);
    // The member most likely ended the declaration, and the next one must not suffer for it.
    this.#add(fault);
    this.#add({ ...place, kind: 'symbol', text: ';' });
  }
}
