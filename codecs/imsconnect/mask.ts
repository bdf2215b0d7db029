import { MAX_MESSAGE } from './framer.js';
import { AT, LLLL, MIN_REQUEST } from './request.js';
import { NAME_LENGTH } from './text.js';

/** An asterisk in EBCDIC. */
const MASK = 0x5c;

/** Hides the password of every request in one socket's stream, however that is cut. */
export class PasswordMask {
  /** The offset within the current request, and as much of its LLLL as has passed. */
  #at = 0;
  #length = 0;
  /** After a length that cannot be true a password could be anywhere, so all the rest is hidden. */
  #lost = false;

  /** Returns a copy. */
  apply(chunk: Buffer): Buffer {
    const bytes = Buffer.from(chunk);
    for (let i = 0; i < bytes.length;) {
      if (this.#lost) return bytes.fill(MASK, i);
      if (this.#at < LLLL) {
        this.#length = this.#length * 0x100 + bytes.readUInt8(i++);
        this.#lost = ++this.#at === LLLL && (this.#length < MIN_REQUEST || this.#length > MAX_MESSAGE);
        continue;
      }
      const end = Math.min(bytes.length, i + this.#length - this.#at);
      const password = i + AT.password - this.#at;
      const [from, to] = [Math.max(i, password), Math.min(end, password + NAME_LENGTH)];
      if (from < to) bytes.fill(MASK, from, to);
      this.#at += end - i;
      i = end;
      if (this.#at === this.#length) this.#at = this.#length = 0;
    }
    return bytes;
  }
}

/** A copy of one or more whole requests, with their passwords hidden. */
export function maskPasswords(requests: Buffer): Buffer {
  return new PasswordMask().apply(requests);
}
