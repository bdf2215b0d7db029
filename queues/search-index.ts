// The indexes by which starts and keyed calls are found. They change in the transaction that changes the record.
//
// Each index is a sorted set of ids with one score, so it is in the order of the ids, which is that of time. There is
// one for each status: of everything, of each caller, of each service, and of each caller at each service. So any mix
// of those filters reads only the ids that it returns. An idempotency key and a correlation value have one each.
// Redis cannot expire a member, so `expiring` says when each id is to leave which indexes.
import type { Command } from './batch-script.js';
import { digest, KEY } from './keys.js';
import type { Store } from './store.js';

export interface Terms {
  owner?: string;
  service?: string;
  key?: string;
  correlation?: string;
}

/** How one record is listed. */
export interface Listing extends Terms {
  id: string;
  status: string;
  /** When Redis forgets the record. */
  expiry?: number;
}

/** Ids from `from` on and before `before`. Either may be only the start of an id. */
export interface IdRange {
  from?: string;
  before?: string;
}

/** Every record that is found is compared with the search, so two texts with one tag cost only a read. */
const TAG_LENGTH = 12;
const KEPT_TAGS = 1000;
const SWEEP_PAGE = 200;

const tagOf = (...parts: unknown[]): string => digest(...parts).slice(0, TAG_LENGTH);

function scopeTag(owner?: string, service?: string): string {
  return owner === undefined && service === undefined ? '' : `:${tagOf(owner, service)}`;
}

export class SearchIndex {
  /** Callers and services come again and again, and a digest is slow beside a lookup. */
  readonly #tags = new Map<string, string[]>();

  constructor(
    private readonly store: Store,
    private readonly kind: 'start' | 'call',
  ) {}

  /** `from` is how the record may be listed now, and is absent for a new one. */
  commands(from: Pick<Listing, 'status' | 'expiry'> | undefined, to: Listing): Command[] {
    const { id, status, expiry } = to;
    const moves = from?.status !== status;
    if (!moves && from.expiry === undefined && expiry === undefined) return [];
    const values = this.#valueNames(to)
      .map((name) => ` ${name}`)
      .join('');
    const tags = this.#tagsOf(to);
    const namesAt = (each: string): string => each + tags.join(` ${each}`);
    const [before, names] = [from ? namesAt(from.status) : '', namesAt(status)];
    const expiring = KEY.expiring(this.kind);
    const commands: Command[] = moves
      ? [['relist', this.#key(''), id, before, from ? names : names + values]]
      : [];
    if (from?.expiry !== undefined) commands.push(['ZREM', expiring, `${id} ${before}${values}`]);
    if (expiry !== undefined) commands.push(['ZADD', expiring, expiry, `${id} ${names}${values}`]);
    return commands;
  }

  /** The ids that may match, newest first, `size` at a time. */
  async *candidates(
    terms: Terms,
    statuses: readonly string[],
    { from, before }: IdRange,
    size: number,
  ): AsyncGenerator<string[]> {
    const [value] = this.#valueNames(terms);
    const names = value ? [value] : statuses.map((status) => status + scopeTag(terms.owner, terms.service));
    const least = from === undefined ? '-' : `[${from}`;
    for (let most = before === undefined ? '+' : `(${before}`; ;) {
      const lists = await this.store.call((redis) =>
        Promise.all(
          names.map((name) => redis.zrevrangebylex(this.#key(name), most, least, 'LIMIT', 0, size)),
        ),
      );
      const ids = [...new Set(lists.flat())].sort().reverse().slice(0, size);
      yield ids;
      if (ids.length < size) return;
      most = `(${ids.at(-1)}`;
    }
  }

  /** A page of all that are listed with this status, oldest first. */
  listed(status: string, offset: number, limit: number): Promise<string[]> {
    return this.store.call((redis) => redis.zrangebyscore(this.#key(status), 0, 0, 'LIMIT', offset, limit));
  }

  /** Takes out the ids of the records that have expired. */
  async sweep(now: number): Promise<void> {
    const expiring = KEY.expiring(this.kind);
    const remove = (member: string): Promise<boolean> => {
      const [id = '', ...names] = member.split(' ');
      return this.store.write({
        // Redis's clock may be behind ours.
        guards: [[false, 'HGET', KEY[this.kind](id), this.kind]],
        commands: [...names.map((name) => ['ZREM', this.#key(name), id]), ['ZREM', expiring, member]],
      });
    };
    for (let kept = 0, more = true; more;) {
      const due = await this.store.call((redis) =>
        redis.zrangebyscore(expiring, '-inf', now, 'LIMIT', kept, SWEEP_PAGE),
      );
      kept += (await Promise.all(due.map(remove))).filter((removed) => !removed).length;
      more = due.length === SWEEP_PAGE;
    }
  }

  #key(name: string): string {
    return KEY.index(this.kind, name);
  }

  /** What follows a status in the names of a record's indexes. */
  #tagsOf({ owner, service }: Terms): string[] {
    const both = JSON.stringify([owner, service]);
    let tags = this.#tags.get(both);
    if (tags) return tags;
    tags = ['', scopeTag(owner)];
    if (service !== undefined) tags.push(scopeTag(undefined, service), scopeTag(owner, service));
    if (this.#tags.size > KEPT_TAGS) this.#tags.clear();
    this.#tags.set(both, tags);
    return tags;
  }

  #valueNames({ key, correlation }: Terms): string[] {
    const names = key === undefined ? [] : [`key:${tagOf(key)}`];
    if (correlation !== undefined) names.push(`value:${tagOf(correlation)}`);
    return names;
  }
}
