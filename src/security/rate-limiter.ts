import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { RateLimit } from './settings.js';

/** Tokens name any number of callers, so those who are back at their full allowance are forgotten. */
const SWEEP_EVERY_MS = 60_000;

export class RateLimiter {
  /** For each caller, the time at which it has its whole burst again. */
  readonly #paidUntil = new Map<string, number>();
  #nextSweep = 0;

  constructor(private readonly clock: Pick<Clock, 'now'>) {}

  charge(caller: string, { perSecond, burst = Math.ceil(perSecond) }: RateLimit): void {
    const now = this.clock.now();
    if (now >= this.#nextSweep) this.#sweep(now);
    const cost = 1000 / perSecond;
    const debt = Math.max(0, (this.#paidUntil.get(caller) ?? now) - now);
    const wait = Math.round(debt - (burst - 1) * cost);
    if (wait > 0) {
      throw new GatewayError(
        'rate-limited',
        `${caller} is over its limit of ${perSecond} requests a second`,
        {
          extra: { retryAfter: wait },
        },
      );
    }
    this.#paidUntil.set(caller, now + debt + cost);
  }

  #sweep(now: number): void {
    this.#nextSweep = now + SWEEP_EVERY_MS;
    for (const [caller, until] of this.#paidUntil) if (until <= now) this.#paidUntil.delete(caller);
  }
}
