import type { Clock } from './env.js';

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const ORIGIN = Date.now() - performance.now();

const now = (): number => Math.floor(ORIGIN + performance.now());

function at(time: number, run: () => void, background = false): () => void {
  let timer: NodeJS.Timeout;
  const arm = (): void => {
    const wait = Math.max(0, time - now());
    timer = wait > LONGEST_TIMER_MS ? setTimeout(arm, LONGEST_TIMER_MS) : setTimeout(run, wait);
    if (background) timer.unref();
  };
  arm();
  return () => clearTimeout(timer);
}

export const realClock: Clock = { now, wall: () => Date.now(), at };

/** Its timers do not keep the process alive. */
export const backgroundClock: Clock = { ...realClock, at: (time, run) => at(time, run, true) };
