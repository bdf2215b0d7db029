// What the readers of COBOL and of PL/I are given, and what they give.
import type { Place } from './error.js';
import type { RecordLayout } from './layout/field.js';
import type { SourceOptions } from './source/copy.js';

export interface ParseOptions extends SourceOptions {
  /** For messages, and the name of a record that has no level 01. */
  file?: string;
  /** DECIMAL-POINT IS COMMA, for a copybook whose pictures do not show it. */
  decimalComma?: boolean;
  /** PL/I: `unaligned` for DEFAULT(UNALIGNED), or for members whose level 1 says UNALIGNED. */
  alignment?: 'aligned' | 'unaligned';
  /** PL/I: the compilers before Enterprise PL/I give FIXED BINARY(7) two bytes. */
  compiler?: 'enterprise' | 'older';
}

/** A record that a source declares. It is laid out only when it is asked for. */
export interface Candidate {
  name: string;
  program?: string;
  /** A lone variable, which is not the record that is meant when none is named. */
  minor?: boolean;
  /** It is found by its name, but is not among all the records. */
  unlisted?: boolean;
  /** A member that was not found, and that may hold the record that is wanted. */
  missing?: Place & { text: string };
  build(): RecordLayout;
}
