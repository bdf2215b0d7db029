import { CodecError } from '../errors.js';
import { quoted } from '../source-text.js';
import type { Candidate, ParseOptions } from './candidate.js';
import { readCobol } from './cobol.js';
import { CopybookError } from './error.js';
import type { RecordLayout } from './layout/field.js';
import { readPli } from './pli/read.js';
import { languageOf } from './source/language.js';
import { sourceLines } from './source/text.js';

export interface Copybook {
  /** Every record. */
  records(): RecordLayout[];
  /** The record of this name or `PROGRAM.NAME`, or the only one. Faults in the other records do not matter. */
  record(name?: string): RecordLayout;
}

const LISTED_RECORDS = 50;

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
  const records = all.filter(({ unlisted }) => !unlisted);
  const listed = records.slice(0, LISTED_RECORDS).map((each) => each.name);
  const names = `${listed.join(', ')}${records.length > listed.length ? ' and more' : ''}`;
  const cause =
    name === undefined
      ? 'has several records, so name the one to use'
      : `has ${found ? 'more than one' : 'no'} record ${quoted(name)}`;
  // The record that is wanted may be in a member that is missing.
  const fault = all.find(({ missing }) => missing)?.missing;
  const lacking = fault && !(found && name) ? `. Line ${fault.line} of ${fault.file} has ${fault.text}` : '';
  throw new CodecError(`${file} ${cause}. Its records are ${names}${lacking}`);
}

/** Reads a COBOL copybook, a PL/I include or a whole program in either, as text or as the bytes of its file. */
export function parseCopybook(content: string | Uint8Array, options: ParseOptions = {}): Copybook {
  const { file = 'copybook', page, sourceEncoding } = options;
  const stem = file
    .replace(/^.*[/\\]/s, '')
    .replace(/\.[^.]*$/, '')
    .toUpperCase();
  const lines = sourceLines(content, file, page, sourceEncoding);
  const all =
    languageOf(lines, file) === 'PL/I'
      ? readPli(lines, file, stem, options)
      : readCobol(content, file, stem, options);
  if (all.length === 0) throw new CopybookError({ file, line: 1 }, 'there are no data descriptions');
  return {
    records: () => all.filter(({ unlisted }) => !unlisted).map((each) => each.build()),
    record: (name) => choose(all, name, file),
  };
}
