import { CodecError } from '../errors.js';
import { hexOf } from '../hex.js';

/**
 * One half of a conversion: a code page to UTF-8, or UTF-8 to a code page. What it returns is valid only
 * until the next call. A fault's offset counts from the start of the stream.
 */
export interface Stage {
  /** `last` ends the stream: nothing is held back and an open shift is closed. */
  convert(chunk: Buffer, last: boolean): Buffer;
}

/** A stage that writes whole characters of valid UTF-8. */
export interface DecodingStage extends Stage {
  /** Where in the input the character began that starts at `at` in the latest output. */
  inputOffset(at: number): number;
}

export const EMPTY: Buffer = Buffer.alloc(0);
export const REPLACEMENT = '\ufffd';

export function unmappable(point: number, page: string, offset: number): CodecError {
  return new CodecError(`${page} has no character U+${hexOf(point, 4)}`, { offset });
}

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Space that is used again, because fresh memory costs more than the conversion itself. */
export class Scratch {
  #bytes = EMPTY;

  reserve(length: number): Buffer {
    if (this.#bytes.length < length) this.#bytes = Buffer.allocUnsafe(length);
    return this.#bytes;
  }

  /** Puts what was held back from the last chunk in front of the next. */
  join(held: Buffer, chunk: Buffer): Buffer {
    if (held.length === 0) return chunk;
    const bytes = this.reserve(held.length + chunk.length);
    return bytes.subarray(0, held.copy(bytes) + chunk.copy(bytes, held.length));
  }
}
