// RACF takes a PassTicket once, and a user's ticket changes once a second. So no second is given to a user twice.
import { wallTime, type Clock } from '../../core/env.js';

/** Instances that share a key take the seconds in rotation: this one has each where `second % count` is `index`. */
export type Share = () => { index: number; count: number };

/** The seconds of one application's users, since 1970. */
export class TicketSeconds {
  /** By user: the latest second for which a ticket was made, and the latest for which a sender waits. */
  readonly #users = new Map<string, { used: number; promised: number }>();
  /** The process before this one may have used the second in which this began. */
  #before: number;
  #latest: number;

  constructor(
    private readonly clock: Clock,
    private readonly share: Share,
  ) {
    this.#before = this.#latest = Math.floor(wallTime(clock) / 1000);
  }

  /** The milliseconds until a second begins, or 0 if it has. */
  until(second: number): number {
    return Math.max(0, Math.ceil(second * 1000 - wallTime(this.clock)));
  }

  /** Keeps a second for a sender, and gives the wait for it. Undefined, with nothing kept, if that is over `patience`. */
  promise(user: string, patience: number): number | undefined {
    const seconds = this.#secondsOf(user);
    const second = this.#after(Math.max(seconds.used, seconds.promised));
    const wait = this.until(second);
    if (wait > patience) return undefined;
    seconds.promised = second;
    return wait;
  }

  /** The second for a ticket: the present one if it is free. */
  use(user: string): number {
    const seconds = this.#secondsOf(user);
    return (seconds.used = this.#after(seconds.used));
  }

  #after(second: number): number {
    const { index, count } = this.share();
    const first = Math.max(second + 1, this.#latest);
    return first + ((index - (first % count) + count) % count);
  }

  #secondsOf(user: string): { used: number; promised: number } {
    const now = Math.floor(wallTime(this.clock) / 1000);
    // After the clock is set far back, waiting for it to catch up would stop all work.
    if (now < this.#latest - 10) {
      this.#users.clear();
      this.#before = this.#latest = now;
    }
    if (now > this.#latest) {
      this.#latest = now;
      for (const [name, { used, promised }] of this.#users)
        if (Math.max(used, promised) < now) this.#users.delete(name);
    }
    const seconds = this.#users.get(user) ?? { used: this.#before, promised: this.#before };
    this.#users.set(user, seconds);
    return seconds;
  }
}
