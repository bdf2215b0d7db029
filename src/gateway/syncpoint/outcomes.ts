// What became of a caller's unit of work, kept for a while after the log has let go of it.
import { KEY } from '../../../queues/keys.js';
import type { Store } from '../../../queues/store.js';
import type { UnitView } from '../../syncpoint/index.js';

interface Memo {
  version: 1;
  owner: string;
  view: UnitView;
  /** While the view is `open`: the holding of the log that would have its record. */
  log?: {
    name: string;
    epoch: number;
    /** It would have one if work had left that no backout undoes. An earlier version logged no such thing. */
    recordsSends?: true;
  };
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
