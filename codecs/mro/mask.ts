import { FRAME_HEADER } from './frame.js';
import { PREFACE } from './reader.js';

const HELLO_AT = PREFACE.length;
const PROOF_AT = FRAME_HEADER + 5;
const PROOF_TYPE = 2;
const TYPE_AT = 4;
/** More bytes than the handshake ever takes. */
const GREETING_BYTES = 4096;

/** Blanks the proof in one direction of a connection, since a weak secret could be guessed from it. */
export class ProofMask {
  #seen = Buffer.alloc(0);

  /** The chunk itself is not changed. */
  apply(chunk: Buffer): Buffer {
    const start = this.#seen.length;
    if (start >= GREETING_BYTES) return chunk;
    const seen = (this.#seen = Buffer.concat([this.#seen, chunk]));
    for (let at = HELLO_AT; at + FRAME_HEADER <= seen.length;) {
      const end = at + Math.max(seen.readUInt32BE(at), FRAME_HEADER);
      if (seen[at + TYPE_AT] === PROOF_TYPE) seen.subarray(at + PROOF_AT, end).fill(0);
      at = end;
    }
    return seen.subarray(start);
  }
}
