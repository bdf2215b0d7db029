// The text-manipulating statements: COPY, REPLACE and EXEC SQL INCLUDE.
import type { CodePage } from '../../ebcdic/index.js';
import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import { LIMITS } from '../limits.js';
import { codeLines } from './margins.js';
import { dataDivision, type DataDivision } from './program.js';
import { readReplacements, replace, type Replacement } from './replacing.js';
import { sourceLines } from './text.js';
import { tokenize, tokenizeText, TokenReader, type Token } from './tokens.js';

export interface Source {
  file: string;
  content: string | Uint8Array;
}

export interface SourceOptions {
  /** Finds the member that a COPY statement in the file `from` names. */
  findCopy?: (member: string, from: string) => Source | undefined;
  /** Applied to the whole source, as by COPY … REPLACING: `{ ':TAG:': 'WS' }`. */
  replacing?: Readonly<Record<string, string>>;
  /** The code page of a source that is still in EBCDIC; 37 by default. */
  page?: CodePage;
}

/** Members that come with CICS and Db2. A program needs them, but its own records do not. */
const SYSTEM_MEMBER = /^(?:DFH(?:AID|BMSCA|EIBL[CK]|MSRCA)|SQLCA|SQLDA)$/i;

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
  #copies = 0;
  #words = 0;

  constructor(private readonly options: SourceOptions) {}

  read({ file, content }: Source, parents: readonly string[]): DataDivision & { tokens: Token[] } {
    const division = dataDivision(codeLines(sourceLines(content, file, this.options.page)));
    const reader = new TokenReader(tokenize(division.lines, file));
    const done: Token[][] = [];
    let pending: Token[] = [];
    let replacements: Replacement[] = [];
    for (let token = reader.peek(); token; token = reader.peek()) {
      // After a level number these words are a field's name.
      const isName = /^\d\d?$/.test(pending.at(-1)?.text ?? '') && /^(?:PIC|$)/.test(reader.word(1));
      let added: Token[] = [];
      if (!isName && reader.accept('COPY')) {
        added = afterHeading(pending, this.#copy(reader, token, [...parents, file]));
      } else if (reader.word(1) === 'SQL' && reader.accept('EXEC')) {
        added = this.#sql(reader, token, [...parents, file]);
      } else if (!isName && reader.accept('REPLACE')) {
        done.push(replace(pending, replacements));
        pending = [];
        replacements = reader.accept('OFF') ? [] : readReplacements(reader);
        reader.next();
      } else {
        added = [token];
        reader.next();
      }
      this.#words += added.length;
      if (this.#words > LIMITS.words) {
        throw new CopybookError(token, `the source is over the limit of ${LIMITS.words} words`);
      }
      for (const each of added) pending.push(each);
    }
    return { ...division, tokens: [...done, replace(pending, replacements)].flat() };
  }

  #copy(reader: TokenReader, place: Place, parents: string[]): Token[] {
    const name = reader.peek();
    if (name?.kind !== 'word' && name?.kind !== 'literal')
      throw reader.unexpected('a member name after COPY');
    reader.next();
    if (reader.accept('OF', 'IN')) reader.next();
    reader.accept('SUPPRESS');
    const replacements = reader.accept('REPLACING') ? readReplacements(reader) : [];
    if (reader.peek()?.kind === 'period') reader.next();
    return replace(this.#member(name.spelling ?? name.text, place, parents), replacements);
  }

  #sql(reader: TokenReader, place: Place, parents: string[]): Token[] {
    const member = reader.word(1) === 'INCLUDE' ? reader.peek(2)?.text : undefined;
    // It may touch the parenthesis that closes a list of columns.
    while (!/(?:^|\))END-EXEC$/.test(reader.word())) {
      if (!reader.next()) throw new CopybookError(place, 'EXEC SQL has no END-EXEC');
    }
    reader.next();
    if (reader.peek()?.kind === 'period') reader.next();
    return member === undefined ? [] : this.#member(member, place, parents);
  }

  #member(member: string, { file, line }: Place, parents: string[]): Token[] {
    const refuse = (cause: string): Error =>
      new CopybookError({ file, line }, `COPY ${quoted(member)} ${cause}`);
    if (parents.length > LIMITS.copyDepth) throw refuse(`is nested past the limit of ${LIMITS.copyDepth}`);
    if (++this.#copies > LIMITS.copies) throw refuse(`is past the limit of ${LIMITS.copies} COPY statements`);
    const source = this.options.findCopy?.(member, file);
    if (source && parents.includes(source.file)) throw refuse('copies itself');
    if (source) return this.read(source, parents).tokens;
    const text = `COPY ${quoted(member)}: no such member beside the copybook or on the copy path`;
    return SYSTEM_MEMBER.test(member) ? [] : [{ file, line, kind: 'missing', text }];
  }
}

/** The tokens of a source's data descriptions, with every COPY and replacement done. */
export function expand(
  source: Source,
  options: SourceOptions,
): Omit<DataDivision, 'lines'> & { tokens: Token[] } {
  const { tokens, decimalComma, currency, longCurrencies } = new Expander(options).read(source, []);
  const operand = (text: string): Token[] =>
    tokenizeText(text, { file: source.file, line: 1 }).filter(({ kind }) => kind !== 'pseudo');
  const replacements = Object.entries(options.replacing ?? {})
    .map(([from, to]) => ({ from: operand(from), to: operand(to) }))
    .filter(({ from }) => from.length > 0);
  return { tokens: replace(tokens, replacements), decimalComma, currency, longCurrencies };
}
