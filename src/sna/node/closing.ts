// What the links of both roles need in order to stop.
import type { Env } from '../../core/env.js';
import { Timer } from '../../core/timer.js';
import type { HalfSession } from '../session/index.js';

/** How long the partner has to answer the orderly stop. */
export const QUIESCE_MS = 1000;

/** Resolves when `done` is true or the time is up. `done` is checked each time that `watch` calls back. */
export function waitUntil(
  env: Env,
  milliseconds: number,
  watch: (watcher: () => void) => () => void,
  done: () => boolean,
): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      stopWatching();
      timer.clear();
      resolve();
    };
    const check = (): void => void (done() && end());
    const stopWatching = watch(check);
    const timer = new Timer(env).after(milliseconds, end);
    check();
  });
}

interface Stopped {
  readonly busy: boolean;
  readonly session?: HalfSession;
}

/** Ends the sessions of a group that lends no more. */
export class WindDown {
  readonly #watchers = new Set<() => void>();
  #cutShort = false;

  constructor(private readonly env: Env) {}

  /** A session has fallen idle or ended. */
  changed(): void {
    for (const watcher of [...this.#watchers]) watcher();
  }

  /** Stops waiting for the busy ones. */
  cutShort(): void {
    this.#cutShort = true;
    this.changed();
  }

  async run(members: readonly Stopped[], graceMs?: number): Promise<void> {
    const watch = (watcher: () => void): (() => void) => {
      this.#watchers.add(watcher);
      return () => this.#watchers.delete(watcher);
    };
    if (graceMs)
      await waitUntil(this.env, graceMs, watch, () => this.#cutShort || !members.some(({ busy }) => busy));
    if (graceMs !== undefined) {
      for (const { session } of members) session?.quiesce();
      await waitUntil(this.env, QUIESCE_MS, watch, () => !members.some(({ session }) => session));
    }
    for (const { session } of members) session?.unbind('the link is closing', 'closed');
  }
}
