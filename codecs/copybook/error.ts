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
