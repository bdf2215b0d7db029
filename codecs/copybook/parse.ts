import { CodecError } from '../errors.js';
import { quoted } from '../source-text.js';
import { CopybookError } from './error.js';
import { buildRecord } from './layout/build.js';
import { descendants, isNamed, type Inference, type RecordLayout } from './layout/field.js';
import type { Dialect } from './layout/picture.js';
import { LIMITS } from './limits.js';
import { expand, type SourceOptions } from './source/copy.js';
import { inferDecimalPoint } from './source/decimal-point.js';
import { draftsOf, type Draft } from './source/drafts.js';
import { checkEncoding } from './source/encoding.js';
import { readEntry, type Entry } from './source/entry.js';
import { environmentOf, hasDebuggingMode } from './source/environment.js';
import { programsOf, type Program } from './source/program.js';
import { expandSqlType } from './source/sql-types.js';

export interface ParseOptions extends SourceOptions {
  /** For messages, and the name of a record that has no level 01. */
  file?: string;
  /** DECIMAL-POINT IS COMMA, for a copybook whose pictures do not show it. */
  decimalComma?: boolean;
}

export interface Copybook {
  /** Every record. */
  records(): RecordLayout[];
  /** The record of this name or `PROGRAM.NAME`, or the only one. Faults in the other records do not matter. */
  record(name?: string): RecordLayout;
}

interface Candidate extends Draft {
  program?: string;
  build(): RecordLayout;
}

const LISTED_RECORDS = 50;

function layOut(
  { name, sentences }: Draft,
  dialect: Dialect,
  declares: (name: string) => boolean,
): RecordLayout {
  const entries = sentences.flatMap(expandSqlType).map((each) => readEntry(each, dialect.decimalComma));
  return buildRecord({ name, entries: entries as [Entry, ...Entry[]], declares }, dialect);
}

/** The format of the files that a record's entries came from. */
function formatsOf({ sentences }: Draft, formats: Map<string, Inference>, main: string): Inference[] {
  const files = new Set([main, ...sentences.map(([first]) => first?.file ?? main)]);
  return [...files].flatMap((file) => {
    const format = formats.get(file);
    if (!format || file === main) return format ?? [];
    if (!format.doubt && format.text === formats.get(main)?.text) return [];
    return {
      ...format,
      text: `${file} is in ${format.text}`,
      doubt: format.doubt && `${file}: ${format.doubt}`,
    };
  });
}

class Reader {
  #lengths = 0;

  constructor(
    private readonly file: string,
    private readonly options: ParseOptions,
    private readonly formats: Map<string, Inference>,
  ) {}

  candidates(program: Program): Candidate[] {
    const { file, options, formats } = this;
    const { constants, ...stated } = environmentOf(program, options.page);
    const stem = file.replace(/^.*[/\\]/s, '').replace(/\.[^.]*$/, '');
    const drafts = draftsOf(program.sections, stem.toUpperCase(), constants, (path, earlier) =>
      this.#lengthOf(path, earlier, { ...stated, decimalComma: options.decimalComma ?? stated.decimalComma }),
    );
    const sentences = drafts.flatMap((draft) => draft.sentences);
    const names = new Set(sentences.map((sentence) => sentence[1]?.text));
    // A program that is silent has the period, unless a member of its heading is missing.
    const isWhole =
      program.name !== undefined && !program.heading.some(({ text }) => text.startsWith('COPY "'));
    const given = options.decimalComma ?? (stated.decimalComma || isWhole ? stated.decimalComma : undefined);
    const point = given === undefined ? inferDecimalPoint(sentences) : undefined;
    const dialect = { ...stated, decimalComma: given ?? point?.decimalComma ?? false };
    return drafts.map((draft) => ({
      ...draft,
      program: program.name,
      build() {
        const encoding = options.sourceEncoding === undefined ? checkEncoding(draft.sentences) : undefined;
        const layout = layOut(draft, dialect, (name) => names.has(name));
        const inferences = [
          formatsOf(draft, formats, file),
          encoding ?? [],
          point?.inferenceFor(draft.sentences) ?? [],
        ];
        return { ...layout, inferences: inferences.flat() };
      },
    }));
  }

  #lengthOf(path: string, drafts: readonly Draft[], dialect: Dialect): number {
    if (++this.#lengths > LIMITS.lengths) return NaN;
    const name = path.split('.').at(-1);
    const draft = drafts.findLast(({ sentences }) =>
      sentences.some((sentence) => sentence[1]?.text === name),
    );
    const root = draft && layOut(draft, dialect, () => true).root;
    return (root && [root, ...descendants(root)].find((field) => isNamed(field, path))?.length) ?? NaN;
  }
}

function choose(all: Candidate[], name: string | undefined, file: string): RecordLayout {
  const wanted = name?.toUpperCase();
  const qualified = (each: Candidate): string => `${each.program}.${each.name}`;
  const major = all.length === 1 ? all : all.filter(({ minor }) => !minor);
  const [found, another] =
    name === undefined ? major : all.filter((each) => each.name === wanted || qualified(each) === wanted);
  if (found && !another) return found.build();
  if (found && another && name !== undefined && found.program !== another.program) {
    const layout = found.build();
    const doubt = `several programs have this record, and that of the first is used. Set record: ${qualified(found)} or record: ${qualified(another)}`;
    layout.inferences?.push({ setting: 'record', text: `the record of ${found.program}`, doubt });
    return layout;
  }
  const listed = all.slice(0, LISTED_RECORDS).map((each) => each.name);
  const names = `${listed.join(', ')}${all.length > listed.length ? ' and more' : ''}`;
  const cause =
    name === undefined
      ? 'has several records, so name the one to use'
      : `has ${found ? 'more than one' : 'no'} record ${quoted(name)}`;
  // The record that is wanted may be in a member that is missing.
  const fault = all.flatMap(({ sentences }) => sentences).find(([first]) => first?.kind === 'fault')?.[0];
  const lacking = fault && !(found && name) ? `. Line ${fault.line} of ${fault.file} has ${fault.text}` : '';
  throw new CodecError(`${file} ${cause}. Its records are ${names}${lacking}`);
}

/** Reads a copybook, or the data divisions of programs, as text or as the bytes of its file. */
export function parseCopybook(content: string | Uint8Array, options: ParseOptions = {}): Copybook {
  const { file = 'copybook' } = options;
  const { tokens, formats } = expand({ file, content }, options, false);
  let programs = programsOf(tokens);
  if (programs.some(hasDebuggingMode)) {
    const debugged = programsOf(expand({ file, content }, options, true).tokens);
    programs = programs.map((program, at) => (hasDebuggingMode(program) && debugged[at]) || program);
  }
  const reader = new Reader(file, options, formats);
  const all = programs.flatMap((program) => reader.candidates(program));
  if (all.length === 0) throw new CopybookError({ file, line: 1 }, 'there are no data descriptions');
  return {
    records: () => all.map((each) => each.build()),
    record: (name) => choose(all, name, file),
  };
}
