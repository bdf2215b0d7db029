// What the links of both roles need in order to stop.
import type { Env } from '../../core/env.js';
import { Timer } from '../../core/timer.js';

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
