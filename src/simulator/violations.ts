import type { Finding, Inspector } from '../sna/index.js';

const MOST_KEPT = 1000;

export interface Violation extends Finding {
  from: 'host' | 'peripheral';
}

/** What the referee has found on any circuit. */
export class Violations {
  #count = 0;
  readonly #first: Violation[] = [];

  get report(): { count: number; violations: readonly Violation[] } {
    return { count: this.#count, violations: this.#first };
  }

  /** The same inspector, with its findings kept here. */
  watch(inspector: Inspector): Inspector {
    return {
      inspect: (from, frame) => {
        const finding = inspector.inspect(from, frame);
        if (finding && ++this.#count <= MOST_KEPT) this.#first.push({ from, ...finding });
        return finding;
      },
    };
  }
}
