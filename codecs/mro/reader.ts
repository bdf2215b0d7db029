import { CodecError } from '../errors.js';
import { FRAME_HEADER } from './frame.js';

const MAGIC = Buffer.from('LU61MRO');
const VERSION = 1;
const LENGTH_BYTES = 4;

/** What each end sends before its first frame. */
export const PREFACE = Buffer.from([...MAGIC, VERSION]);

export function beginsWithPreface(bytes: Buffer): boolean {
  return MAGIC.equals(bytes.subarray(0, MAGIC.length));
}

/** Finds the frames of one direction, however it is cut. After an error the stream is of no further use. */
export class FrameReader {
  #chunks: Buffer[] = [];
  #held = 0;
  #needed: number;
  #prefaceDue: boolean;

  constructor(
    /** The longest frame to accept. */
    public limit: number,
    { preface = true } = {},
  ) {
    this.#prefaceDue = preface;
    this.#needed = preface ? PREFACE.length : LENGTH_BYTES;
  }

  /** Bytes of a frame that is not yet whole. */
  get held(): number {
    return this.#held;
  }

  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#held += chunk.length;
  }

  /** The bytes of the next frame, once they have all come. */
  next(): Buffer | undefined {
    while (this.#held >= this.#needed) {
      const [first] = this.#chunks;
      const bytes = first && this.#chunks.length === 1 ? first : Buffer.concat(this.#chunks, this.#held);
      const isPreface = this.#prefaceDue;
      const length = isPreface ? prefaceLength(bytes) : this.#frameLength(bytes);
      const taken = length <= bytes.length ? length : 0;
      this.#chunks = taken < bytes.length ? [bytes.subarray(taken)] : [];
      this.#held -= taken;
      this.#needed = taken > 0 ? LENGTH_BYTES : length;
      this.#prefaceDue = false;
      if (taken > 0 && !isPreface) return bytes.subarray(0, taken);
    }
    return undefined;
  }

  #frameLength(bytes: Buffer): number {
    const length = bytes.readUInt32BE();
    if (length >= FRAME_HEADER && length <= this.limit) return length;
    throw new CodecError(`a frame of ${length} bytes is outside ${FRAME_HEADER} to ${this.limit}`);
  }
}

function prefaceLength(bytes: Buffer): number {
  if (!beginsWithPreface(bytes)) throw new CodecError("this is not the gateway's MRO framing");
  const version = bytes[MAGIC.length];
  if (version === VERSION) return PREFACE.length;
  throw new CodecError(`the framing has version ${version}, and only ${VERSION} is known here`);
}
