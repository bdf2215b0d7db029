import { nodeEnv } from '../../src/net/node-env.js';

/** An Env with real sockets, whose clock moves only when the test says so. */
export function manualClock() {
  let now = Date.now();
  const timers = new Set<{ time: number; run: () => void }>();
  const runDue = () => {
    const due = [...timers].filter(({ time }) => time <= now).sort((a, b) => a.time - b.time);
    for (const timer of due) if (timers.delete(timer)) timer.run();
  };
  const at = (time: number, run: () => void) => {
    const timer = { time, run };
    timers.add(timer);
    if (time <= now) setImmediate(runDue);
    return () => void timers.delete(timer);
  };
  const advance = (ms: number) => {
    now += ms;
    runDue();
  };
  /** An Enterprise Extender link waits by the clock as it closes, so time must pass meanwhile. */
  const runningFor = (work: Promise<void>) => {
    const ticks = setInterval(() => advance(10), 10);
    return work.finally(() => clearInterval(ticks));
  };
  return { env: { ...nodeEnv, now: () => now, wall: () => now, at }, advance, runningFor };
}
