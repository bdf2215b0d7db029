// What Redis holds about a store that has gone back in time.
import { masterOf } from './connection.js';
import { KEY, STARTS_QUEUE } from './keys.js';
import type { ReplyQueues } from './reply-queues.js';
import { RESTORED_AT, type State } from './start-record.js';
import type { Store } from './store.js';

const PAGE = 1000;
const UNFINISHED = new Set(['held', 'queued', 'sending']);
/** A job that changes its state while they are read is found at the later one. */
const JOB_STATES = ['waiting-children', 'delayed', 'prioritized', 'waiting', 'active'] as const;

/** The id of a job that has been removed can come again, for another start. */
export function jobName({ timestamp, id }: { timestamp: number; id?: string }): string {
  return `${timestamp} ${id}`;
}

export function isUnfinished({ stage }: State): boolean {
  return UNFINISHED.has(stage.status);
}

/** The keys with this prefix, a page at a time. A key may come twice. */
export async function* keysOf(store: Store, prefix: string): AsyncGenerator<string[]> {
  let cursor = '0';
  do {
    const [next, keys] = await store.call((redis) =>
      masterOf(redis).scan(cursor, 'MATCH', `${prefix}*`, 'COUNT', PAGE),
    );
    yield keys;
    cursor = next;
  } while (cursor !== '0');
}

/** Oldest first. No index has the held starts, so this looks at every start. */
export async function unfinishedStarts(store: Store): Promise<string[]> {
  const prefix = KEY.start('');
  const ids = new Set<string>();
  for await (const keys of keysOf(store, prefix)) {
    const states = await store.call((redis) => Promise.all(keys.map((key) => redis.hget(key, 'state'))));
    keys.forEach((key, index) => {
      const state = states[index];
      if (state && isUnfinished(JSON.parse(state) as State)) ids.add(key.slice(prefix.length));
    });
  }
  return [...ids].sort();
}

/** Notes the unfinished jobs on lu61-starts, so that their starts begin in doubt. Gives their number. */
export async function markJobs(store: Store, queues: ReplyQueues, reason: string): Promise<number> {
  const ids = await queues.with(STARTS_QUEUE, (queue) => queue.getRanges([...JOB_STATES]));
  for (let at = 0; at < ids.length; at += PAGE) {
    const page = ids.slice(at, at + PAGE);
    const times = await store.call((redis) =>
      Promise.all(page.map((id) => redis.hget(`${store.prefix}:${STARTS_QUEUE}:${id}`, 'timestamp'))),
    );
    const names = page.map((id, index) => jobName({ id, timestamp: Number(times[index]) }));
    await store.write({ commands: names.map((name) => ['HSET', KEY.restoredJobs, name, reason]) });
  }
  return ids.length;
}

/** The starts that are in doubt because the store went back, oldest first. */
export function restoredStarts(store: Store, limit = -1): Promise<string[]> {
  return store.call((redis) => redis.zrangebyscore(KEY.sending, RESTORED_AT, RESTORED_AT, 'LIMIT', 0, limit));
}

export function countRestored(store: Store): Promise<number> {
  return store.call((redis) => redis.zcount(KEY.sending, RESTORED_AT, RESTORED_AT));
}
