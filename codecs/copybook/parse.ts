import { CodecError } from '../errors.js';
import { quoted } from '../source-text.js';
import { CopybookError } from './error.js';
import { buildRecord } from './layout/build.js';
import type { RecordLayout } from './layout/field.js';
import { showDecimalComma } from './layout/picture.js';
import { expand, type SourceOptions } from './source/copy.js';
import { OPENS_UNNAMED, readEntry, type Entry } from './source/entry.js';
import { expandSqlType } from './source/sql-types.js';
import { TokenReader, type Token } from './source/tokens.js';

export interface ParseOptions extends SourceOptions {
  /** For messages, and the name of a record that has no level 01. */
  file?: string;
  /** DECIMAL-POINT IS COMMA, for a copybook whose pictures do not show it. */
  decimalComma?: boolean;
}

export interface Copybook {
  /** Every record. */
  records(): RecordLayout[];
  /** The record of this name, or the only one. Faults in the other records do not matter. */
  record(name?: string): RecordLayout;
}

/** The entries of one record, not yet read. */
interface Draft {
  name: string;
  sentences: Token[][];
  /** A level 77, or a level 01 that redefines another. */
  minor: boolean;
}

const LISTED_RECORDS = 50;
const NOT_AN_ENTRY = /^(?:DATA DIVISION|[A-Z-]+ SECTION|[FS]D \S+)$/;

function sentencesOf(tokens: Token[]): Token[][] {
  const reader = new TokenReader(tokens);
  const sentences: Token[][] = [];
  for (let token = reader.peek(); token; token = reader.peek()) {
    const isEntry = !NOT_AN_ENTRY.test(`${reader.word()} ${reader.word(1)}`);
    const sentence = token.kind === 'missing' ? [reader.next() ?? token] : reader.until('period');
    if (isEntry && sentence.length > 0) sentences.push(sentence);
  }
  return sentences;
}

function draftsOf(sentences: Token[][], file: string): Draft[] {
  const drafts: Draft[] = [];
  for (const sentence of sentences) {
    const [level, name, clause] = sentence.map(({ text }) => text);
    if (/^(?:0?1|77)$/.test(level ?? '')) {
      const minor = level === '77' || name === 'REDEFINES' || clause === 'REDEFINES';
      drafts.push({
        name: name === undefined || OPENS_UNNAMED.test(name) ? 'FILLER' : name,
        sentences: [],
        minor,
      });
    } else if (drafts.length === 0) {
      const stem = file.replace(/^.*[/\\]/s, '').replace(/\.[^.]*$/, '');
      drafts.push({ name: stem.toUpperCase(), sentences: [], minor: false });
    }
    drafts.at(-1)?.sentences.push(sentence);
  }
  return drafts;
}

function picturesIn(tokens: Token[]): string[] {
  const opens = (at: number): boolean => /^PIC(?:TURE)?$/.test(tokens[at]?.text ?? '');
  return tokens
    .filter((_token, at) => opens(at - 1) || (opens(at - 2) && tokens[at - 1]?.text === 'IS'))
    .map(({ text }) => text);
}

function choose(drafts: Draft[], name: string | undefined, file: string): Draft {
  const major = drafts.length === 1 ? drafts : drafts.filter(({ minor }) => !minor);
  const [found, another] =
    name === undefined ? major : drafts.filter((each) => each.name === name.toUpperCase());
  if (found && !another) return found;
  const listed = drafts.slice(0, LISTED_RECORDS).map((each) => each.name);
  const names = `${listed.join(', ')}${drafts.length > listed.length ? ' and more' : ''}`;
  const cause =
    name === undefined
      ? 'has several records, so name the one to use'
      : `has ${found ? 'more than one' : 'no'} record ${quoted(name)}`;
  throw new CodecError(`${file} ${cause}. Its records are ${names}`);
}

/** Reads a copybook, or the data division of a program, as text or as the bytes of its file. */
export function parseCopybook(content: string | Uint8Array, options: ParseOptions = {}): Copybook {
  const { file = 'copybook' } = options;
  const { tokens, ...program } = expand({ file, content }, options);
  const sentences = sentencesOf(tokens);
  const drafts = draftsOf(sentences, file);
  if (drafts.length === 0) throw new CopybookError({ file, line: 1 }, 'there are no data descriptions');

  const decimalComma = options.decimalComma ?? (program.decimalComma || showDecimalComma(picturesIn(tokens)));
  const names = new Set(sentences.map((sentence) => sentence[1]?.text));
  const build = ({ name, sentences }: Draft): RecordLayout => {
    const entries = sentences.flatMap(expandSqlType).map((sentence) => readEntry(sentence, decimalComma)) as [
      Entry,
      ...Entry[],
    ];
    return buildRecord(
      { name, entries, declares: (other) => names.has(other) },
      { ...program, decimalComma },
    );
  };
  return {
    records: () => drafts.map(build),
    record: (name) => build(choose(drafts, name, file)),
  };
}
