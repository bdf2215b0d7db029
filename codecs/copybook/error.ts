import { CodecError } from '../errors.js';

export interface Place {
  file: string;
  line: number;
}

/** A fault in a copybook's source, as opposed to one in the data that it describes. */
export class CopybookError extends CodecError {
  override readonly name: string = 'CopybookError';
  readonly file: string;
  readonly line: number;

  constructor({ file, line }: Place, cause: string) {
    super(`${file} line ${line}: ${cause}`);
    this.file = file;
    this.line = line;
  }
}

const QUOTED_CHARACTERS = 40;

/** Someone's text, fit for a one-line message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}…` : text);
}
