import { onAbort } from '../core/abort.js';
import type { Clock } from '../core/env.js';
import { Wakeup } from '../core/waiting.js';

/** How soon a change that another instance made is noticed. */
const POLL_MS = 200;

/** Lets requests wait for something in Redis. What this process changes wakes them at once. */
export class Watch {
  readonly #wakeups = new Map<string, Set<Wakeup>>();
  #draining = false;

  constructor(private readonly clock: Clock) {}

  changed(topic: string): void {
    for (const wakeup of this.#wakeups.get(topic) ?? []) wakeup.notify();
  }

  /** Polls, at least once, until there is a result. Undefined at the deadline, an abort or a drain. */
  async until<Found>(
    topic: string,
    deadline: number,
    look: () => Promise<Found | undefined>,
    signal?: AbortSignal,
  ): Promise<Found | undefined> {
    const wakeup = new Wakeup(this.clock);
    const wakeups = this.#wakeups.get(topic) ?? new Set();
    this.#wakeups.set(topic, wakeups.add(wakeup));
    const stopListening = signal && onAbort(signal, () => wakeup.notify());
    try {
      for (;;) {
        const found = await look();
        const left = deadline - this.clock.now();
        if (found !== undefined || left <= 0 || this.#draining || signal?.aborted) return found;
        await wakeup.sleep(Math.min(left, POLL_MS));
      }
    } finally {
      stopListening?.();
      wakeups.delete(wakeup);
      if (wakeups.size === 0) this.#wakeups.delete(topic);
    }
  }

  drain(): void {
    this.#draining = true;
    for (const topic of this.#wakeups.keys()) this.changed(topic);
  }
}
