/** Faults that are armed for a point in the protocol. The first listener to reach that point cuts its link. */
export const ARMED_FAULTS = [
  'drop-before-commit',
  'drop-after-commit',
  'drop-before-send',
  'drop-before-dequeue',
] as const;

export type ArmedFault = (typeof ARMED_FAULTS)[number];

export class Faults {
  readonly #armed = new Map<ArmedFault, number>();

  arm(fault: ArmedFault, times = 1): void {
    this.#armed.set(fault, (this.#armed.get(fault) ?? 0) + times);
  }

  /** Whether this fault is armed, and so happens now. */
  take(fault: ArmedFault): boolean {
    const left = this.#armed.get(fault);
    if (left) this.#armed.set(fault, left - 1);
    return Boolean(left);
  }

  clear(): void {
    this.#armed.clear();
  }
}
