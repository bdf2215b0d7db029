import type { Env } from '../core/env.js';
import { Timer } from '../core/timer.js';

const FIRST_DELAY_MS = 25;
/** Short, so that work resumes soon after a host comes back. */
const LONGEST_DELAY_MS = 1000;

/** Retries that come further and further apart. At most one is pending. */
export class Backoff {
  readonly #env: Env;
  #delay = FIRST_DELAY_MS;
  readonly #timer: Timer;

  constructor(env: Env) {
    this.#env = env;
    this.#timer = new Timer(env);
  }

  later(run: () => void, longest = LONGEST_DELAY_MS): void {
    const jittered = Math.min(this.#delay, longest) * (0.75 + this.#env.random() / 4);
    this.#delay = Math.min(this.#delay * 2, longest);
    this.#timer.after(Math.ceil(jittered), run);
  }

  reset(): void {
    this.#delay = FIRST_DELAY_MS;
  }

  cancel(): void {
    this.#timer.clear();
  }
}
