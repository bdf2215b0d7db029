import type { Clock } from './env.js';
import type { Flow } from './flow.js';
import type { Channel } from './link.js';
import { Timer } from './timer.js';

export function pause(clock: Clock, milliseconds: number): Promise<void> {
  return new Promise((resolve) => new Timer(clock).after(milliseconds, resolve));
}

/** Waits for `work`, but no longer than that. False if the time ran out. */
export function finishesIn(clock: Clock, milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = new Timer(clock).after(milliseconds, () => resolve(false));
    work.finally(() => timer.clear()).then(() => resolve(true), reject);
  });
}

/** A sleep that others can cut short. A ring that comes while nobody sleeps cuts the next sleep short. */
export class Wakeup {
  #notified = false;
  #wake?: () => void;

  constructor(private readonly clock: Clock) {}

  notify(): void {
    this.#notified = true;
    this.#wake?.();
  }

  async sleep(milliseconds: number): Promise<void> {
    if (!this.#notified) {
      await new Promise<void>((resolve) => {
        const timer = new Timer(this.clock).after(milliseconds, resolve);
        this.#wake = () => resolve(timer.clear());
      });
    }
    this.#notified = false;
    this.#wake = undefined;
  }
}

/** A channel's flows, for a holder that waits for them one by one. */
export class Flows {
  readonly #arrived: Flow[] = [];
  readonly #wakeup: Wakeup;

  constructor(
    channel: Channel,
    private readonly clock: Clock,
  ) {
    this.#wakeup = new Wakeup(clock);
    channel.onFlow((flow) => {
      if (flow.type === 'signal') return;
      this.#arrived.push(flow);
      this.#wakeup.notify();
    });
  }

  /** The next flow, if it is here already. It stays the next. */
  get waiting(): Flow | undefined {
    return this.#arrived[0];
  }

  /** Undefined if none comes in time. */
  async next(milliseconds: number): Promise<Flow | undefined> {
    const deadline = this.clock.now() + milliseconds;
    while (this.#arrived.length === 0 && this.clock.now() < deadline) {
      await this.#wakeup.sleep(deadline - this.clock.now());
    }
    return this.#arrived.shift();
  }
}
