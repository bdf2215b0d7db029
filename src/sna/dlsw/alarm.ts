import type { Clock } from '../../core/env.js';

/** One timer. Setting it again replaces what it was set to do. */
export class Alarm {
  #cancel?: () => void;

  constructor(private readonly clock: Clock) {}

  set(delay: number, run: () => void): void {
    this.clear();
    this.#cancel = this.clock.at(this.clock.now() + delay, run);
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}
