// The instances that share this Redis, and the leases that they hold.
import type { Guard } from './batch-script.js';
import { KEY } from './keys.js';
import type { Store } from './store.js';

/** What an instance says about itself. */
export interface Member {
  id: string;
  /** The id in its data directory, which a restart keeps. */
  node: string;
  /** When it joined. It orders the members. */
  since: number;
  url?: string;
  /** Release 0.1.0 gives none. */
  version?: string;
  /** By system: the leases that it could hold, and whether it has a session of its own. */
  systems: Record<string, { leases: string[]; up: boolean }>;
}

export interface MemberView {
  /** The node id from which all instances derive their default IDNUMs. */
  identity: string;
  members: Member[];
  /** The members that have not renewed their entry in time. */
  lapsed: Set<string>;
  /** Every lease that was ever held, with its last holder. One whose holder is no member is free. */
  holders: Map<string, string>;
}

const NOBODY = '';

/**
 * Renews one member, if one is given, and reads all. Only Redis's clock decides who has lapsed.
 * KEYS: members, leases, identity. ARGV: the heartbeat keys' prefix; then id, entry, identity, lease time, 'join' or 'stay'.
 */
const MEMBERS_SCRIPT = `
local call = redis.call
if ARGV[6] == 'join' or (ARGV[6] and call('HEXISTS', KEYS[1], ARGV[2]) == 1) then
  call('SET', ARGV[1] .. ARGV[2], 1, 'PX', ARGV[5])
  if call('HGET', KEYS[1], ARGV[2]) ~= ARGV[3] then call('HSET', KEYS[1], ARGV[2], ARGV[3]) end
  call('SETNX', KEYS[3], ARGV[4])
end
local lapsed = {}
for _, id in ipairs(call('HKEYS', KEYS[1])) do
  if call('EXISTS', ARGV[1] .. id) == 0 then table.insert(lapsed, id) end
end
return {call('GET', KEYS[3]) or '', call('HVALS', KEYS[1]), lapsed, call('HGETALL', KEYS[2])}`;

type ScriptResult = [identity: string, members: string[], lapsed: string[], leases: string[]];

function mapOf(pairs: readonly string[]): Map<string, string> {
  return new Map(pairs.flatMap((name, index) => (index % 2 ? [] : [[name, pairs[index + 1] ?? '']])));
}

export class MemberStore {
  constructor(
    private readonly store: Store,
    private readonly id: string,
    private readonly leaseTime: number,
  ) {}

  read(): Promise<MemberView> {
    return this.#run();
  }

  /** `stay` does nothing for a member that has been evicted. `identity` is taken only by a Redis that has none. */
  renew(member: Member, identity: string, how: 'join' | 'stay'): Promise<MemberView> {
    return this.#run(this.id, JSON.stringify(member), identity, this.leaseTime, how);
  }

  /** Frees all that a lapsed member held, unless it has come back meanwhile. */
  evict(id: string): Promise<boolean> {
    return this.#remove(id, [[false, 'GET', KEY.pulse(id)]]);
  }

  /** Frees all that a member held. */
  remove(id: string): Promise<boolean> {
    return this.#remove(id, []);
  }

  /** False unless `holder` is still the last holder, and still no member. */
  claim(lease: string, holder: string | undefined): Promise<boolean> {
    const guards: Guard[] = [[holder ?? false, 'HGET', KEY.leases, lease]];
    if (holder) guards.push([false, 'HGET', KEY.instances, holder]);
    return this.store.write({ guards, commands: [['HSET', KEY.leases, lease, this.id]] });
  }

  release(lease: string): Promise<boolean> {
    return this.store.write({
      guards: [[this.id, 'HGET', KEY.leases, lease]],
      commands: [['HSET', KEY.leases, lease, NOBODY]],
    });
  }

  async holds(lease: string): Promise<boolean> {
    return (await this.store.call((redis) => redis.hget(KEY.leases, lease))) === this.id;
  }

  async #run(...renewal: (string | number)[]): Promise<MemberView> {
    const keys = [KEY.instances, KEY.leases, KEY.identity];
    const [identity, members, lapsed, leases] = (await this.store.call((redis) =>
      redis.eval(MEMBERS_SCRIPT, keys.length, ...keys, KEY.pulse(''), ...renewal),
    )) as ScriptResult;
    return {
      identity,
      members: members
        .map((text) => JSON.parse(text) as Member)
        .sort((a, b) => a.since - b.since || (a.id < b.id ? -1 : 1)),
      lapsed: new Set(lapsed),
      holders: mapOf(leases),
    };
  }

  #remove(id: string, guards: Guard[]): Promise<boolean> {
    const commands = [
      ['HDEL', KEY.instances, id],
      ['DEL', KEY.pulse(id)],
    ];
    return this.store.write({ guards, commands });
  }
}
