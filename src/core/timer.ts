import type { Clock } from './env.js';

/** The one kind of timer: a deadline on the monotonic clock. Setting it again replaces what it was set to do. */
export class Timer {
  /** When it will run. Infinity while it is not set, which includes the time that it runs. */
  due = Infinity;
  #cancel?: () => void;

  constructor(private readonly clock: Clock) {}

  get isSet(): boolean {
    return this.due !== Infinity;
  }

  at(time: number, run: () => void): this {
    this.clear();
    if (time === Infinity) return this;
    this.due = time;
    this.#cancel = this.clock.at(time, () => {
      this.due = Infinity;
      run();
    });
    return this;
  }

  after(milliseconds: number, run: () => void): this {
    return this.at(this.clock.now() + milliseconds, run);
  }

  /** The next run is set before each one, so `run` can clear it. */
  every(milliseconds: number, run: () => void): this {
    return this.after(milliseconds, () => {
      this.every(milliseconds, run);
      run();
    });
  }

  clear(): void {
    if (this.isSet) this.#cancel?.();
    this.due = Infinity;
  }
}
