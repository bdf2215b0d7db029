import { CodecError } from '../errors.js';

export interface Place {
  file: string;
  line: number;
}

export function sourceError({ file, line }: Place, cause: string): CodecError {
  return new CodecError(`${file}:${line}: ${cause}`);
}

/** Blames a line of the source for whatever the work finds wrong. */
export function atPlace<Result>(place: Place, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof CodecError ? sourceError(place, error.reason) : error;
  }
}
