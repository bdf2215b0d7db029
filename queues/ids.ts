import { randomUUID } from 'node:crypto';

const COUNTER_LIMIT = 0x1000;
let lastTime = 0;
let counter = 0;

/** A version 7 UUID. The ids of one process sort in the order in which they were made. */
export function newId(): string {
  const now = Date.now();
  if (now > lastTime || ++counter === COUNTER_LIMIT) {
    lastTime = Math.max(now, lastTime + 1);
    counter = 0;
  }
  const count = counter.toString(16).padStart(3, '0');
  return `${firstIdAt(lastTime)}-7${count}${randomUUID().slice(18)}`;
}

/** What the ids of this millisecond begin with. */
export function firstIdAt(milliseconds: number): string {
  const time = Math.max(0, milliseconds).toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}`;
}

/** @internal For the deterministic simulation, whose clock begins again with each run. */
export function restartIds(): void {
  lastTime = 0;
}

export function isId(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text);
}
