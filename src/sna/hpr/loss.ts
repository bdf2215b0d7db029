import type { Env } from '../../core/env.js';
import { Timer } from '../../core/timer.js';

const LONGEST_DELAY_MS = 5;

/** The simulator's bad network: it drops a share of datagrams, repeats as many, and lets as many be overtaken. */
export function passBadly(env: Env, rate: number, pass: () => void): void {
  if (env.random() < rate) return;
  const later = (): void => void new Timer(env).after(Math.ceil(env.random() * LONGEST_DELAY_MS), pass);
  if (env.random() < rate) later();
  if (env.random() < rate) later();
  else pass();
}
