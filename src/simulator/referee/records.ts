import type { Verdict } from './rules.js';

/** Follows the two-byte lengths of the records in a stream of RUs. */
export class Records {
  #left = 0;
  #highByte?: number;
  /** LU6.2: a length of 1 has announced a PS header, whose own length is next. */
  #psHeaderNext = false;

  constructor(private readonly lu62: boolean) {}

  get whole(): boolean {
    return this.#left === 0 && this.#highByte === undefined && !this.#psHeaderNext;
  }

  follow(bytes: Buffer, start: number): Verdict {
    let at = start + this.#left;
    while (at < bytes.length) {
      const byte = bytes.readUInt8(at++);
      if (this.#psHeaderNext) {
        this.#psHeaderNext = false;
        if (byte === 0) return 'record-length';
        at += byte - 1;
      } else if (this.#highByte === undefined) {
        this.#highByte = byte;
      } else {
        const field = this.#highByte * 256 + byte;
        const length = this.lu62 ? field & 0x7fff : field;
        this.#highByte = undefined;
        if (this.lu62 && field === 1) this.#psHeaderNext = true;
        else if (length < 2) return 'record-length';
        else at += length - 2;
      }
    }
    this.#left = at - bytes.length;
    return undefined;
  }
}
