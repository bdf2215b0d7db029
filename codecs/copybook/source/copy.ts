// The text-manipulating statements: COPY, REPLACE and EXEC SQL INCLUDE.
import type { CodePage } from '../../ebcdic/index.js';
import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import { LIMITS } from '../limits.js';
import type { Inference } from '../layout/field.js';
import type { Language } from './language.js';
import { codeLines, type SourceFormat } from './margins.js';
import { divisionAt, withoutCommentEntries, type Division } from './program.js';
import { applyReplaceStatements, opensReplace, readReplacements, replace } from './replacing.js';
import { sourceLines } from './text.js';
import { tokenize, tokenizeText, TokenReader, type Token } from './tokens.js';

export interface Source {
  file: string;
  content: string | Uint8Array;
}

export interface SourceOptions {
  /** Finds the member that a COPY or %INCLUDE in the file `from` names. `library` is the name after its OF. */
  findCopy?: (member: string, from: string, library?: string, language?: Language) => Source | undefined;
  /** Applied to the whole source, as by COPY … REPLACING: `{ ':TAG:': 'WS' }`. */
  replacing?: Readonly<Record<string, string>>;
  /** The code page of a source that is still in EBCDIC; 37 by default. */
  page?: CodePage;
  /** By default each file's format is told from its lines. */
  sourceFormat?: SourceFormat;
  /** Of a source that is not Unicode, Latin-1 or EBCDIC, such as `shift_jis`. */
  sourceEncoding?: string;
}

/** Members that come with CICS, Db2 and IMS. A program needs them, but its own records do not. */
const SYSTEM_MEMBER = /^(?:DFH(?:AID|BMSCA|EIBL[CK]|MSRCA)|SQL(?:IMS)?[CD]A)$/i;

/** In OS/VS COBOL's `01 NAME COPY MEMBER.`, the name takes the place of the member's own. */
function afterHeading(before: readonly Token[], member: Token[]): Token[] {
  const [level, name] = [before.at(-2), before.at(-1)];
  const [first] = member;
  const opensEntry = [undefined, 'period'].includes(before.at(-3)?.kind);
  if (!opensEntry || !/^0?1$/.test(level?.text ?? '') || name?.kind !== 'word' || !first) return member;
  if (/^0?1$/.test(first.text)) return member.slice(2);
  return /^\d\d?$/.test(first.text) ? [{ ...name, kind: 'period', text: '.' }, ...member] : member;
}

class Expander {
  /** The format of each file, by its name. */
  readonly formats = new Map<string, Inference>();
  #copies = 0;
  #words = 0;
  /** A header may arrive through COPY, so this outlasts the file that set it. */
  #division: Division = 'data';

  constructor(
    private readonly options: SourceOptions,
    private readonly debugging: boolean,
  ) {}

  read({ file, content }: Source, parents: readonly string[]): Token[] {
    const { page, sourceEncoding, sourceFormat } = this.options;
    const { lines, inference } = codeLines(sourceLines(content, file, page, sourceEncoding), sourceFormat);
    if (inference) this.formats.set(file, inference);
    const code = withoutCommentEntries(lines).filter(({ kind }) => this.debugging || kind !== 'debugging');
    const reader = new TokenReader(tokenize(code, file));
    const tokens: Token[] = [];
    let before: Token | undefined;
    for (let token = reader.peek(); token; before = reader.peek(-1), token = reader.peek()) {
      const opened = divisionAt(reader, before);
      this.#division = opened ?? this.#division;
      // After a level number these words are a field's name.
      const isName = /^\d\d?$/.test(before?.text ?? '') && /^(?:PIC|$)/.test(reader.word(1));
      let added: Token[];
      if (opened) {
        added = [token];
        reader.next();
        if (/^(?:DIVISION|SECTION|PROGRAM)$/.test(reader.word())) added.push(reader.next() as Token);
      } else if (opensReplace(reader)) {
        added = [...reader.statement(), { ...token, kind: 'period', text: '.' }];
      } else if (this.#division === 'other') {
        // Statements describe no data, so their members are not needed.
        added = token.kind === 'options' ? [token] : [];
        if (token.kind === 'period' && tokens.at(-1)?.kind !== 'period') added = [token];
        reader.next();
      } else if (!isName && reader.accept('COPY')) {
        added = afterHeading(tokens, this.#copy(reader, token, [...parents, file]));
      } else if (/^(?:SQL|SQLIMS|CICS|DLI)$/.test(reader.word(1)) && reader.accept('EXEC')) {
        added = this.#exec(reader, token, [...parents, file]);
      } else {
        added = [token];
        reader.next();
      }
      this.#words += added.length;
      if (this.#words > LIMITS.words) {
        throw new CopybookError(token, `the source is over the limit of ${LIMITS.words} words`);
      }
      for (const each of added) tokens.push(each);
    }
    return tokens;
  }

  #copy(reader: TokenReader, place: Place, parents: string[]): Token[] {
    const name = reader.peek();
    if (name?.kind !== 'word' && name?.kind !== 'literal')
      throw reader.unexpected('a member name after COPY');
    reader.next();
    const library = reader.accept('OF', 'IN') ? reader.next()?.text : undefined;
    reader.accept('SUPPRESS');
    const replacements = reader.accept('REPLACING') ? readReplacements(reader) : [];
    if (reader.peek()?.kind === 'period') reader.next();
    return replace(this.#member(name.spelling ?? name.text, place, parents, library), replacements);
  }

  #exec(reader: TokenReader, place: Place, parents: string[]): Token[] {
    const member = reader.word(1) === 'INCLUDE' ? reader.peek(2)?.text : undefined;
    // It may touch the parenthesis that closes a list of columns.
    while (!/(?:^|\))END-EXEC$/.test(reader.word())) {
      if (!reader.next()) throw new CopybookError(place, 'EXEC has no END-EXEC');
    }
    reader.next();
    if (reader.peek()?.kind === 'period') reader.next();
    return member === undefined ? [] : this.#member(member, place, parents);
  }

  #member(member: string, { file, line }: Place, parents: string[], library?: string): Token[] {
    const refuse = (cause: string): Error =>
      new CopybookError({ file, line }, `COPY ${quoted(member)} ${cause}`);
    if (parents.length > LIMITS.copyDepth) throw refuse(`is nested past the limit of ${LIMITS.copyDepth}`);
    if (++this.#copies > LIMITS.copies) throw refuse(`is past the limit of ${LIMITS.copies} COPY statements`);
    const source = this.options.findCopy?.(member, file, library);
    if (source && parents.includes(source.file)) throw refuse('copies itself');
    const fault = (cause: string): Token[] => [
      { file, line, kind: 'fault', text: `COPY ${quoted(member)}: ${cause}` },
    ];
    if (!source)
      return SYSTEM_MEMBER.test(member)
        ? []
        : fault('no such member beside the copybook or on the copy path');
    const inData = this.#division === 'data' && this.#words > 0;
    const tokens = this.read(source, parents);
    const isProgram = tokens.some(
      ({ text }, at) => text === 'PROGRAM-ID' && tokens[at - 1]?.kind === 'period',
    );
    if (!isProgram || !inData) return tokens;
    this.#division = 'data';
    return fault(`${source.file} is a program. Put the copybook's directory on the copy path`);
  }
}

/** The tokens of a source without its statements, with every COPY and replacement done. */
export function expand(
  source: Source,
  options: SourceOptions,
  debugging: boolean,
): { tokens: Token[]; formats: Map<string, Inference> } {
  const expander = new Expander(options, debugging);
  const tokens = applyReplaceStatements(expander.read(source, []));
  const operand = (text: string): Token[] =>
    tokenizeText(text, { file: source.file, line: 1 }).filter(({ kind }) => kind !== 'pseudo');
  const replacements = Object.entries(options.replacing ?? {})
    .map(([from, to]) => ({ from: operand(from), to: operand(to) }))
    .filter(({ from }) => from.length > 0);
  return { tokens: replace(tokens, replacements), formats: expander.formats };
}
