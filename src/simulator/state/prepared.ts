import { randomUUID } from 'node:crypto';
import type { Entry } from '../../core/log.js';
import type { Decision } from '../../syncpoint/index.js';
import { deletion, jsonEntry, type Store } from './store.js';
import type { ProgramWork } from './unit.js';

const PREFIX = 'prepared_';

/** Changes that wait for a decision. They are durable and keep their locks, also after a restart. */
export class Prepared {
  readonly #units = new Map<string, ProgramWork>();

  constructor(
    private readonly store: Store,
    newUnit: () => ProgramWork,
  ) {
    for (const [name, changes] of store.list(PREFIX)) {
      const unit = newUnit();
      unit.restore(JSON.parse(changes) as Entry[]);
      this.#units.set(name, unit);
    }
  }

  /**
   * A name that no later process repeats. Its number keeps a restart from reusing the numbers of the series entries
   * that the prepared work adds.
   */
  newName(): string {
    return this.store.nextName(`${PREFIX}${randomUUID().replaceAll('-', '')}#`);
  }

  add(name: string, unit: ProgramWork): Promise<void> {
    this.#units.set(name, unit);
    return this.store.write([jsonEntry(name, unit.changes)]);
  }

  /** The changes and the end of their waiting are one write, so a second call does nothing. */
  finish(name: string, decision: Decision): Promise<void> {
    const unit = this.#units.get(name);
    if (!unit) return this.store.settled();
    this.#units.delete(name);
    if (decision === 'backed-out') unit.backout();
    return unit.commit([deletion(name)]);
  }
}
