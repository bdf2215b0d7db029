// The records of a COBOL copybook or program.
import type { Candidate, ParseOptions } from './candidate.js';
import { buildRecord } from './layout/build.js';
import { descendants, isNamed, type Inference, type RecordLayout } from './layout/field.js';
import type { Dialect } from './layout/picture.js';
import { LIMITS } from './limits.js';
import { expand } from './source/copy.js';
import { inferDecimalPoint } from './source/decimal-point.js';
import { draftsOf, type Draft } from './source/drafts.js';
import { checkEncoding } from './source/encoding.js';
import { readEntry, type Entry } from './source/entry.js';
import { environmentOf, hasDebuggingMode } from './source/environment.js';
import { programsOf, type Program } from './source/program.js';
import { expandSqlType } from './source/sql-types.js';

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
    private readonly stem: string,
    private readonly options: ParseOptions,
    private readonly formats: Map<string, Inference>,
  ) {}

  candidates(program: Program): Candidate[] {
    const { file, options, formats } = this;
    const { constants, ...stated } = environmentOf(program, options.page);
    const drafts = draftsOf(program.sections, this.stem, constants, (path, earlier) =>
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
      missing: draft.sentences.find(([first]) => first?.kind === 'fault')?.[0],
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

/** `stem` names a record that has no level 01. */
export function readCobol(
  content: string | Uint8Array,
  file: string,
  stem: string,
  options: ParseOptions,
): Candidate[] {
  const { tokens, formats } = expand({ file, content }, options, false);
  let programs = programsOf(tokens);
  if (programs.some(hasDebuggingMode)) {
    const debugged = programsOf(expand({ file, content }, options, true).tokens);
    programs = programs.map((program, at) => (hasDebuggingMode(program) && debugged[at]) || program);
  }
  const reader = new Reader(file, stem, options, formats);
  return programs.flatMap((program) => reader.candidates(program));
}
