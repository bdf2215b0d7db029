import type { Decision, Resource } from '../../../src/syncpoint/index.js';
import type { Life } from '../life.js';
import type { Storage } from '../storage.js';

export const BOOK_ENTRY = 'entry';

/** One node's own durable work. An entry that was never prepared dies with its process. */
export class Books {
  readonly entries = new Map<string, 'prepared' | Decision>();
  /** Entries that were finished both ways. */
  readonly contradicted = new Set<string>();

  constructor(private readonly disk: Storage) {}

  entry(life: Life, transfer: string, willing: boolean): Resource {
    return {
      saved: { kind: BOOK_ENTRY, keys: [transfer] },
      prepare: () =>
        this.disk.call(life, () => {
          if (willing && !this.entries.has(transfer)) this.entries.set(transfer, 'prepared');
          return willing;
        }),
      commit: () => this.finish(life, transfer, 'committed').then(() => 'committed'),
      backout: () => this.finish(life, transfer, 'backed-out'),
    };
  }

  finish(life: Life, transfer: string, decision: Decision): Promise<void> {
    return this.disk.call(life, () => {
      const before = this.entries.get(transfer) ?? 'backed-out';
      const known = this.entries.has(transfer) || decision === 'committed';
      if (known && before !== 'prepared' && before !== decision) this.contradicted.add(transfer);
      this.entries.set(transfer, decision);
    });
  }
}
