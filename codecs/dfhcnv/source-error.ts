import { CodecError } from '../errors.js';

export interface Place {
  file: string;
  line: number;
}

export function sourceError({ file, line }: Place, cause: string): CodecError {
  return new CodecError(`${file}:${line}: ${cause}`);
}

/** Runs the work, and gives any error from it this line of the source. */
export function atPlace<Result>(place: Place, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof CodecError ? sourceError(place, error.reason) : error;
  }
}
