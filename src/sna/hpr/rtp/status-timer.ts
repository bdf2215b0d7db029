// RTP's short request timer: how long a request for status waits, by the round trips that we have measured.
import type { HprTuning } from '../tuning.js';

/** Stands for the round trip until one has been measured. */
const GUESS_MS = 10;
const ROUND_TRIPS_TO_WAIT = 4;

export class StatusTimer {
  due = Infinity;
  /** Requests in a row that went unanswered. */
  tries = 0;
  #smoothed?: number;
  #least?: number;
  /** The request that is being timed, and the number whose acknowledgement answers it. */
  #timed?: { at: number; end: number };
  #oldest?: number;

  constructor(private readonly tuning: HprTuning) {}

  get roundTrip(): number {
    return this.#smoothed ?? GUESS_MS;
  }

  /** Without the time that the partner let its answers wait. */
  get leastRoundTrip(): number {
    return this.#least ?? GUESS_MS;
  }

  /** `end` is given only for a first copy, since nothing tells which copy an answer is for. */
  asked(now: number, end?: number): void {
    if (end === undefined) this.#timed = undefined;
    else this.#timed ??= { at: now, end };
    if (this.due === Infinity) this.due = now + this.#wait();
  }

  /** `oldest` is the first number still unacknowledged. `waiting` keeps the timer running even if there is none. */
  answered(now: number, acknowledged: number, oldest: number | undefined, waiting: boolean): void {
    if (this.#timed && acknowledged >= this.#timed.end) {
      const sample = now - this.#timed.at;
      this.#smoothed = (this.#smoothed ?? sample) * 0.875 + sample * 0.125;
      this.#least = Math.min(this.#least ?? sample, sample);
      this.#timed = undefined;
    }
    if (waiting) return;
    this.tries = 0;
    // Reports that ride on the partner's own data, and acknowledge nothing new, must not put the timer off for ever.
    if (oldest === undefined) this.due = Infinity;
    else if (oldest !== this.#oldest || this.due === Infinity) this.due = now + this.#wait();
    this.#oldest = oldest;
  }

  /** Returns how many requests have now gone unanswered. */
  expire(): number {
    this.due = Infinity;
    return ++this.tries;
  }

  #wait(): number {
    const { firstStatusWait, leastStatusWait } = this.tuning;
    if (this.#smoothed === undefined) return firstStatusWait;
    const wait = Math.max(leastStatusWait, Math.ceil(this.#smoothed * ROUND_TRIPS_TO_WAIT));
    return Math.max(wait, Math.min(firstStatusWait, wait * 2 ** this.tries));
  }
}
