import { messageLength, parseMessage, VERSION, type DlswMessage } from './message.js';

/** Finds the messages of a TCP stream, however it is cut. After an error the stream is of no further use. */
export class MessageReader {
  #held: Buffer[] = [];
  #heldLength = 0;
  #needed = 0;

  /** Bytes of a message that is not yet whole. */
  get held(): number {
    return this.#heldLength;
  }

  push(chunk: Buffer, handle: (message: DlswMessage) => void): void {
    let bytes = chunk;
    if (this.#heldLength > 0) {
      this.#held.push(chunk);
      this.#heldLength += chunk.length;
      if (this.#heldLength < this.#needed) return;
      bytes = Buffer.concat(this.#held, this.#heldLength);
      this.#held = [];
      this.#heldLength = 0;
    }
    for (let at = 0; at < bytes.length;) {
      const length = messageLength(bytes, at);
      if (length === undefined || at + length > bytes.length) {
        this.#held = [bytes.subarray(at)];
        this.#heldLength = bytes.length - at;
        this.#needed = length ?? 0;
        return;
      }
      if (bytes[at] === VERSION) handle(parseMessage(bytes, at, at + length));
      at += length;
    }
  }
}
