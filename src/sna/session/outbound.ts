import { RH } from '../../../codecs/sna/index.js';
import type { SendWindow } from './pacing.js';

/** One normal-flow request. The callbacks belong on a request that asks for a definite response. */
export interface Request {
  rh: number;
  ru: Buffer;
  accepted?: () => void;
  left?: () => void;
  /** Replaces the usual handling of a negative response. */
  refused?: (sense: string) => void;
}

export const NO_BYTES = Buffer.alloc(0);
export const RQE1 = RH.dr1 | RH.exception;
/** The header of a data flow control request, without its response bits. */
export const COMMAND = RH.dfc | RH.fi | RH.only;

export const command = (code: number): Request => ({ rh: COMMAND | RH.dr1, ru: Buffer.of(code) });

const BARRIER: Request = { rh: 0, ru: NO_BYTES };

export const isDefinite = (rh: number): boolean =>
  (rh & (RH.dr1 | RH.dr2)) !== 0 && (rh & RH.exception) === 0;

export function split(bytes: Buffer, size: number): Buffer[] {
  if (bytes.length <= size) return [bytes];
  const units = [];
  for (let at = 0; at < bytes.length; at += size) units.push(bytes.subarray(at, at + size));
  return units;
}

/** Numbers the normal flow, and holds requests back for pacing and for an unanswered definite response. */
export class Outbound {
  /** The number of the last request that left. */
  sent: number;
  /** The request whose definite response has not come. */
  awaited?: Request;
  /** The headers of the first and the latest RU of the last chain that left. */
  chainFirst = 0;
  chainLast: number = RH.ec;
  #chainStart = 0;
  readonly #transmit: (snf: number, rh: number, ru: Buffer) => void;
  #queue: Request[] = [];
  #head = 0;

  constructor(
    sent: number,
    readonly window: SendWindow,
    transmit: (snf: number, rh: number, ru: Buffer) => void,
    private readonly congested: () => boolean,
  ) {
    this.sent = sent;
    this.#transmit = transmit;
  }

  get idle(): boolean {
    return this.#queue.length === 0 && !this.awaited;
  }

  get inChain(): boolean {
    return (this.chainLast & RH.ec) === 0;
  }

  /** The number that the last of `count` more requests will get. */
  numberAfter(count: number): number {
    const waiting = this.#queue.slice(this.#head).filter((request) => request !== BARRIER).length;
    return (this.sent + waiting + count) & 0xffff;
  }

  inLastChain(snf: number): boolean {
    return ((snf - this.#chainStart) & 0xffff) <= ((this.sent - this.#chainStart) & 0xffff);
  }

  push(request: Request): void {
    if (this.#queue.length === 0 && this.#maySend) this.#send(request);
    else this.#queue.push(request);
  }

  /** Runs the callback once the latest request has been sent, unless the queue is cleared first. */
  afterwards(run: () => void): void {
    const latest = this.#queue.at(-1);
    if (latest) latest.left = run;
    else run();
  }

  /** What is pushed from now on waits for `open`. */
  block(): void {
    this.#queue.push(BARRIER);
  }

  /** Lifts the first block. True if there is another. */
  open(): boolean {
    const at = this.#queue.indexOf(BARRIER);
    if (at >= 0) this.#queue.splice(at, 1);
    return this.#queue.includes(BARRIER);
  }

  /** Discards the requests that have not been sent. */
  clear(): void {
    this.#queue = [];
    this.#head = 0;
  }

  flush(): void {
    if (this.#queue.length === 0) return;
    while (this.#maySend) {
      const request = this.#queue[this.#head];
      if (!request || request === BARRIER) break;
      this.#head++;
      this.#send(request);
    }
    if (this.#head === this.#queue.length) this.clear();
  }

  get #maySend(): boolean {
    return !this.awaited && this.window.open && !this.congested();
  }

  #send(request: Request): void {
    const { rh } = request;
    this.sent = (this.sent + 1) & 0xffff;
    if (rh & RH.bc) {
      this.#chainStart = this.sent;
      this.chainFirst = rh;
    }
    this.chainLast = rh;
    if (isDefinite(rh)) this.awaited = request;
    this.#transmit(this.sent, rh | this.window.take(), request.ru);
    request.left?.();
  }
}
