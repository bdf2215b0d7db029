// Turns the ids that an index offers into one page of a search.
import { firstIdAt } from '../../../queues/ids.js';
import type { IdRange } from '../../../queues/search-index.js';
import { isViewer, type Caller } from '../../core/caller.js';
import { SentKey } from '../sent-key.js';
import type { StartSearch } from './schemas.js';

type Search = Omit<StartSearch, 'status'> & { status?: string };

interface Found {
  id: string;
  status: string;
  caller?: string;
  key?: string;
  service?: string;
  acceptedAt: number;
}

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

interface Source<Item> {
  candidates(search: Search, range: IdRange, size: number): AsyncIterable<string[]>;
  read(ids: readonly string[]): Promise<Item[]>;
}

/** An id is made a moment after its record's time is read. */
const ID_LAG_MS = 1000;
const FEWEST_READ = 20;

function rangeOf({ since, until, cursor }: Search): IdRange {
  const [before] = [cursor ?? [], until === undefined ? [] : firstIdAt(until + ID_LAG_MS)].flat().sort();
  return { from: since === undefined ? undefined : firstIdAt(since), before };
}

function matches(found: Found, search: Search): boolean {
  const { since = -Infinity, until = Infinity, cursor } = search;
  return (
    (['status', 'caller', 'key', 'service'] as const).every(
      (name) => search[name] === undefined || search[name] === found[name],
    ) &&
    (cursor === undefined || found.id < cursor) &&
    found.acceptedAt >= since &&
    found.acceptedAt < until
  );
}

/** Newest first. The indexes only narrow the search: each record is checked against every filter. */
export async function findPage<Item extends Found>(
  caller: Caller,
  asked: Search,
  source: Source<Item>,
): Promise<Page<Item>> {
  const own = isViewer(caller) ? undefined : caller.id;
  if (own !== undefined && (asked.caller ?? own) !== own) return { items: [], next: null };
  // A key that is copied from a request's header may have the header's quotes.
  const search = { ...asked, caller: own ?? asked.caller, key: asked.key && new SentKey(asked.key).key };
  const { id, limit } = search;
  const size = Math.max(limit + 1, FEWEST_READ);
  const items: Item[] = [];
  for await (const ids of id === undefined ? source.candidates(search, rangeOf(search), size) : [[id]]) {
    items.push(...(await source.read(ids)).filter((item) => matches(item, search)));
    if (items.length > limit) return { items: items.slice(0, limit), next: items[limit - 1]?.id ?? null };
  }
  return { items, next: null };
}
