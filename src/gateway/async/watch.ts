import type { Clock } from '../../core/env.js';
import { Bell } from '../../core/waiting.js';

/** How soon a change that another instance made is noticed. */
const POLL_MS = 200;

/** Lets requests wait for something in Redis. What this process changes wakes them at once. */
export class Watch {
  readonly #bells = new Map<string, Set<Bell>>();
  #draining = false;

  constructor(private readonly clock: Clock) {}

  changed(topic: string): void {
    for (const bell of this.#bells.get(topic) ?? []) bell.ring();
  }

  /** Looks until there is something, at least once. Undefined at the deadline, or when the gateway drains. */
  async until<Found>(
    topic: string,
    deadline: number,
    look: () => Promise<Found | undefined>,
  ): Promise<Found | undefined> {
    const bell = new Bell(this.clock);
    const bells = this.#bells.get(topic) ?? new Set();
    this.#bells.set(topic, bells.add(bell));
    try {
      for (;;) {
        const found = await look();
        const left = deadline - this.clock.now();
        if (found !== undefined || left <= 0 || this.#draining) return found;
        await bell.sleep(Math.min(left, POLL_MS));
      }
    } finally {
      bells.delete(bell);
      if (bells.size === 0) this.#bells.delete(topic);
    }
  }

  drain(): void {
    this.#draining = true;
    for (const topic of this.#bells.keys()) this.changed(topic);
  }
}
