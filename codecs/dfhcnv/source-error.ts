import { CodecError } from '../errors.js';

export interface Place {
  file: string;
  line: number;
}

const MOST_QUOTED = 40;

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

/** A piece of the source, safe and short enough for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MOST_QUOTED ? `${text.slice(0, MOST_QUOTED)}…` : text);
}
