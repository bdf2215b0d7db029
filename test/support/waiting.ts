import { vi } from 'vitest';

/** Waits until `check` stops throwing. */
export function until<Result>(check: () => Result | Promise<Result>) {
  return vi.waitFor(check, { timeout: 30_000, interval: 10 });
}

/** Waits until `look` gives something truthy, and gives that. */
export function untilTruthy<Value>(look: () => Value) {
  return vi.waitUntil(look, { timeout: 20_000, interval: 2 });
}
