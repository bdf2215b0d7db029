// What became of a caller's unit of work, kept for a while after the log has let go of it.
import { KEY, UNIT_PREFIX } from '../../queues/keys.js';
import { keysOf } from '../../queues/restored.js';
import type { Store } from '../../queues/store.js';
import type { UnitView } from '../syncpoint/index.js';

interface Memo {
  version: 1;
  owner: string;
  view: UnitView;
  /** While the view is `open`: the log, and the epoch of its holder, that would have the unit's record. */
  log?: {
    name: string;
    epoch: number;
    /** The log gets a record before anything is sent that a backout cannot undo. An earlier version wrote none. */
    recordsSends?: true;
  };
  /** It was unfinished in a store that went back in time, so a backout that the log shows proves nothing. */
  restored?: true;
}

/** After a restore an open unit may have committed since, so it must not come to read as backed out. */
export async function doubtOpenUnits(store: Store, reason: string): Promise<void> {
  const doubt = async (key: string): Promise<void> => {
    const text = await store.call((redis) => redis.get(key));
    if (text === null) return;
    const { log, ...memo } = JSON.parse(text) as Memo;
    if (!log) return;
    const doubted = JSON.stringify({
      ...memo,
      view: { ...memo.view, status: 'indoubt', reason },
      restored: true,
    } satisfies Memo);
    await store.write({ guards: [[text, 'GET', key]], commands: [['SET', key, doubted, 'KEEPTTL']] });
  };
  for await (const keys of keysOf(store, UNIT_PREFIX)) await Promise.all(keys.map(doubt));
}

export class Outcomes {
  constructor(
    private readonly store: Store,
    private readonly retention: number,
  ) {}

  async write(memo: Omit<Memo, 'version'>): Promise<void> {
    const text = JSON.stringify({ version: 1, ...memo });
    const commands = [['SET', KEY.unit(memo.view.id), text, 'PX', this.retention]];
    await this.store.write({ commands, needsRoom: memo.view.status === 'open' });
  }

  async read(id: string): Promise<Memo | undefined> {
    const text = await this.store.call((redis) => redis.get(KEY.unit(id)));
    return text === null ? undefined : (JSON.parse(text) as Memo);
  }
}
