import type { Clock } from './env.js';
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
