// Adaptive rate-based flow control in base mode. The layout of its segment is confirmed, and its rules are not.
import type { RateSegment, RateVerdict } from '../../../../codecs/hpr/index.js';
import { TRANSMISSION_US } from '../constants.js';

/** The queueing delays in µs above which a receiver says "hold" and "slow down". These are OS/400's. */
const DELAY_LIMITS = [4000, 40_000] as const;
/** Shares of the capacity: the first rate, what "normal" adds, and the lowest rate. */
const FIRST = 1 / 10;
const RAISE = 1 / 16;
const LEAST = 1 / 100;
const KEEPS: Record<RateVerdict, number> = {
  normal: 1,
  hold: 1,
  'slow down 1': 7 / 8,
  'slow down 2': 3 / 4,
  critical: 1 / 2,
};
/** A request goes once a round trip, but no more often than this. */
const LEAST_INTERVAL_MS = 5;
/** Timers are coarse, so the allowance of this long may leave at once. */
const BURST_MS = 20;
const LEAST_BURST = 8192;
const MOST_OWED = 8;

export function rateSetup(capacity: number): RateSegment {
  return { kind: 'setup', verdict: 'normal', mode: 0, fields: [...DELAY_LIMITS, capacity, TRANSMISSION_US] };
}

export class RateControl {
  /** Bytes a millisecond, as is `#capacity`. */
  rate: number;
  readonly #capacity: number;
  #allowance = Infinity;
  #counted = -Infinity;
  #asked = -Infinity;
  #halved = -Infinity;
  /** Whether our last request awaits its reply. No other reply changes the rate. */
  #asking = false;
  #limits: readonly number[] = DELAY_LIMITS;
  #partnerAsked?: number;
  #delay = 0;
  readonly #owed: RateVerdict[] = [];

  constructor(
    kilobits: number,
    private readonly measures: boolean,
  ) {
    this.#capacity = Math.max(kilobits, 1) / 8;
    this.rate = this.#capacity * FIRST;
  }

  get owesReply(): boolean {
    return this.#owed.length > 0;
  }

  /** When the next packet may leave. */
  readyAt(now: number): number {
    const burst = Math.max(LEAST_BURST, this.rate * BURST_MS);
    this.#allowance = Math.min(burst, this.#allowance + (now - this.#counted) * this.rate);
    this.#counted = now;
    return this.#allowance >= 0 ? now : now + Math.ceil(-this.#allowance / this.rate);
  }

  spend(bytes: number): void {
    this.#allowance -= bytes;
  }

  /** The losses of one round trip count once. */
  halve(now: number, roundTrip: number): void {
    if (now - this.#halved < Math.max(roundTrip, 2 * LEAST_INTERVAL_MS)) return;
    this.#halved = now;
    this.#set(this.rate / 2);
  }

  take({ kind, verdict, fields }: RateSegment, congestion: number, now: number): void {
    if (kind === 'setup') return void (this.#limits = fields.slice(0, 2));
    if (kind !== 'request' && this.#asking) {
      this.#asking = false;
      this.#set(this.rate * KEEPS[verdict] + (verdict === 'normal' ? this.#capacity * RAISE : 0));
    }
    if (kind !== 'reply' && this.#owed.length < MOST_OWED) {
      this.#owed.push(this.measures ? this.#judge(fields[0] ?? 0, congestion, now) : 'normal');
    }
  }

  wantsToAsk(now: number, roundTrip: number): boolean {
    return now - this.#asked >= Math.max(roundTrip, LEAST_INTERVAL_MS);
  }

  /** The reply that we owe, our own request, or both. */
  segment(now: number, asks: boolean): RateSegment | undefined {
    const verdict = this.#owed.shift();
    if (!asks) return verdict && { kind: 'reply', verdict, mode: 0, fields: [0, 0] };
    const interval = this.#asked === -Infinity ? 0 : Math.min((now - this.#asked) * 1000, 0xffffffff);
    this.#asked = now;
    this.#asking = true;
    const fields = [Math.round(interval), 0];
    return { kind: verdict ? 'both' : 'request', verdict: verdict ?? 'normal', mode: 0, fields };
  }

  #set(rate: number): void {
    this.rate = Math.min(this.#capacity, Math.max(this.#capacity * LEAST, rate));
  }

  /** Requests that arrive further apart than they left have waited in a queue. */
  #judge(interval: number, congestion: number, now: number): RateVerdict {
    if (this.#partnerAsked !== undefined) {
      this.#delay = Math.max(0, this.#delay + (now - this.#partnerAsked) * 1000 - interval);
    }
    this.#partnerAsked = now;
    if (congestion > 0) return congestion === 1 ? 'slow down 1' : 'slow down 2';
    const [lower = DELAY_LIMITS[0], upper = DELAY_LIMITS[1]] = this.#limits;
    if (this.#delay <= upper) return this.#delay < lower ? 'normal' : 'hold';
    // A lost request also looks like delay, which would otherwise count for ever.
    this.#delay = 0;
    return 'slow down 1';
  }
}
