// The file of request ids. A record is part of its task's unit of work, and is locked until that ends.
import {
  markReplayed,
  MAX_KEPT,
  lengthOf,
  type ParsedRequest,
  type Status,
} from '../../../codecs/cicsweb/index.js';
import { wallTime, type Clock } from '../../core/env.js';
import type { LinkTask } from '../link/task.js';
import type { Store } from '../state/store.js';
import { readRecords, type ProgramWork } from '../state/unit.js';

const PREFIX = 'link/id/';
/** An id outlives the age that is promised for it by this much, as in LU61PURG. */
const MARGIN_MS = 86_400_000;
const PURGE_EVERY_MS = 3_600_000;

type Id = NonNullable<ParsedRequest['id']>;

interface IdRecord {
  state: 'started' | 'answered' | 'failed';
  time: number;
  digest: string;
  sentAt: number;
  task: number;
  /** In base64. Absent if it was too large. */
  reply?: string;
}

/** Why a request may not run: a status, or the stored reply. */
export type Taken = { status: Status; task?: number; age?: number } | Buffer;

export class RequestIds {
  #purged = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly keepSeconds: number,
    private readonly newUnit: () => ProgramWork,
  ) {}

  /** Waits for another task that has the id. Resolves with nothing if the id is now this task's. */
  async claim(task: LinkTask, id: Id): Promise<Taken | undefined> {
    await this.#purgeIfDue();
    const key = PREFIX + id.value;
    for (let lock; (lock = task.work.lockOn(key));) await lock;
    const stored = task.work.peek(key);
    const found = stored === undefined ? undefined : (JSON.parse(stored) as IdRecord);
    if (found?.state === 'failed') {
      if (id.sentAt < found.sentAt) return { status: 'superseded' };
    } else if (
      found &&
      !(found.state === 'started' && found.task === task.number && task.ownSyncpoints > 0)
    ) {
      if (found.digest !== id.digest.toString('base64')) return { status: 'id-conflict' };
      const age = Math.max(0, Math.floor((wallTime(this.clock) - found.time) / 1000));
      if (found.reply === undefined) {
        return { status: found.state === 'started' ? 'started' : 'not-kept', task: found.task, age };
      }
      const reply = Buffer.from(found.reply, 'base64');
      markReplayed(reply, age);
      return reply;
    }
    this.write(task, id, 'started');
    return undefined;
  }

  write(task: LinkTask, id: Id, state: IdRecord['state'], reply?: readonly Buffer[]): void {
    const record: IdRecord = {
      state,
      time: wallTime(this.clock),
      digest: id.digest.toString('base64'),
      sentAt: id.sentAt,
      task: task.number,
      reply: reply && lengthOf(reply) <= MAX_KEPT ? Buffer.concat(reply).toString('base64') : undefined,
    };
    task.work.set(PREFIX + id.value, JSON.stringify(record));
  }

  #purgeIfDue(): Promise<void> | undefined {
    if (this.clock.now() - this.#purged < PURGE_EVERY_MS) return undefined;
    this.#purged = this.clock.now();
    const oldest = wallTime(this.clock) - this.keepSeconds * 1000 - MARGIN_MS;
    const work = this.newUnit();
    for (const [value, record] of readRecords(this.store, PREFIX)) {
      const old = (JSON.parse(record) as IdRecord).time < oldest;
      if (old && !work.lockOn(PREFIX + value)) work.delete(PREFIX + value);
    }
    return work.commit();
  }
}
