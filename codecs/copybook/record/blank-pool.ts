import { BLANK } from '../values/scalar.js';

const POOL_BYTES = 16 * 1024;

/** Blank memory that records are written into in turn, since a buffer for each costs more than its fields. */
export class BlankPool {
  bytes = Buffer.alloc(0);
  #used = 0;

  /** Returns where in `bytes` the room begins. */
  take(length: number): number {
    if (this.#used + length > this.bytes.length) {
      this.bytes = Buffer.allocUnsafeSlow(POOL_BYTES + length).fill(BLANK);
      this.#used = 0;
    }
    this.#used += length;
    return this.#used - length;
  }

  /** Returns the end of the room that was taken last. It must still be blank. */
  giveBack(length: number): void {
    this.#used -= length;
  }
}
