import { wallTime, type Clock } from '../src/core/env.js';
import type { LogPrecondition } from '../src/core/log.js';
import type { Command, Guard, Transaction } from './batch-script.js';
import { EVENT_PREFIX, eventOf, eventsIn, type HistoryEvent, type Note } from './history.js';
import { isId } from './ids.js';
import { KEY } from './keys.js';
import { SearchIndex, type Listing } from './search-index.js';
import { expiryOf, moveCommands, type Retention } from './start-moves.js';
import {
  leaderOf,
  type Message,
  type Stage,
  type StartGroup,
  type Start,
  type State,
} from './start-record.js';
import type { Store } from './store.js';

/** One start as it stands. */
export interface StartEntry extends Message {
  state: State;
  reply?: unknown;
}

export interface Move {
  startGroup: StartGroup;
  to: State;
  note?: Note;
}

type Fields = (string | null)[];

/** A start's data and its reply can each have megabytes, so a reader says whether it needs them. */
const FIELDS = {
  all: ['start', 'state', 'reply', 'records'],
  'no data': ['start', 'state', 'reply'],
  state: ['start', 'state'],
};

type Detail = keyof typeof FIELDS;

/** One read holds up all other calls, and Redis keeps its answer in memory. */
const READ_BYTES = 512 * 1024;
const READ_COUNT = 1000;

/**
 * Reads many hashes in one command, until it has enough bytes. It always reads the first.
 * KEYS: the starts. ARGV: the fields.
 */
const READ_SCRIPT = `
local found, bytes = {}, 0
for index, key in ipairs(KEYS) do
  found[index] = redis.call('HMGET', key, unpack(ARGV))
  for _, value in ipairs(found[index]) do bytes = bytes + #(value or '') end
  if bytes >= ${READ_BYTES} then break end
end
return found`;

function entryOf([start, state, reply, records]: Fields): StartEntry | undefined {
  if (!start || !state) return undefined;
  return {
    start: JSON.parse(start) as Start,
    state: JSON.parse(state) as State,
    records: JSON.parse(records ?? '[]') as string[],
    reply: reply ? JSON.parse(reply) : undefined,
  };
}

/** A start that is being sent stays listed as queued, which spares each attempt a change of the indexes. */
function listedAs({ status }: Stage): string {
  return status === 'sending' ? 'queued' : status;
}

/** Starts and their indexes. Every change names the state that it replaces, so any instance may make one. */
export class StartStore {
  readonly index: SearchIndex;
  /** Keeps the events of one millisecond in order. */
  #events = 0;
  /** How many of the queued starts the sweeps have looked at, in this round through them. */
  #relisted = 0;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly keep: Retention,
  ) {
    this.index = new SearchIndex(store, 'start');
  }

  /** False if its made-up terminal is taken, or a guard of `also` does not hold. */
  add(startGroup: StartGroup, also?: Transaction): Promise<boolean> {
    const { sysid, rtermid, madeUpTerminal } = leaderOf(startGroup);
    const guards = [...(also?.guards ?? [])];
    if (madeUpTerminal && rtermid) guards.push([false, 'GET', KEY.terminal(sysid, rtermid)]);
    const commands = this.#commands(startGroup, undefined, startGroup.state, wallTime(this.clock));
    return this.store.write({ guards, commands: [...commands, ...(also?.commands ?? [])], needsRoom: true });
  }

  /** All of them or none. False if one is no longer in the state that was read. */
  move(
    moves: readonly Move[],
    precondition?: LogPrecondition,
    also: readonly Command[] = [],
  ): Promise<boolean> {
    const now = wallTime(this.clock);
    const guards = moves.flatMap(({ startGroup }) => {
      const state = JSON.stringify(startGroup.state);
      return startGroup.messages.map(({ start }): Guard => [state, 'HGET', KEY.start(start.id), 'state']);
    });
    if (precondition) guards.push([precondition.value, 'HGET', KEY.log(precondition.key), precondition.name]);
    const commands = moves.flatMap(({ startGroup, to, note }) =>
      this.#commands(startGroup, startGroup.state.stage, to, now, eventOf(startGroup.state, to, now, note)),
    );
    return this.store.write({ guards, commands: [...commands, ...also] });
  }

  /**
   * Moves the group of this start to the state that `decide` gives, if it gives one, and returns it as it
   * then stands, perhaps without its data. `known` saves the first read.
   */
  async change(
    id: string,
    decide: (startGroup: StartGroup) => State | undefined,
    { known, note }: { known?: StartGroup; note?: Note } = {},
  ): Promise<StartGroup | undefined> {
    const read = (): Promise<StartGroup | undefined> => this.startGroup(id, 'state');
    for (let startGroup = known ?? (await read()); startGroup; startGroup = await read()) {
      const to = decide(startGroup);
      if (!to) {
        // An earlier try may have made the change, on a master whose replicas never got it.
        await this.store.replicated();
        return startGroup;
      }
      if (await this.move([{ startGroup, to, note }])) return { ...startGroup, state: to };
    }
    return undefined;
  }

  /** The starts that exist, in the order given. */
  async entries(ids: readonly string[], detail: Detail = 'all'): Promise<StartEntry[]> {
    const found: StartEntry[] = [];
    for await (const entry of this.each(ids, detail)) found.push(entry);
    return found;
  }

  /** Like `entries`, with only a few in memory at a time. */
  async *each(ids: readonly string[], detail: Detail): AsyncGenerator<StartEntry> {
    const left = ids.filter(isId);
    while (left.length > 0) {
      const found = await this.#readSome(left, detail);
      left.splice(0, found.length);
      yield* found.filter((entry) => entry !== undefined);
    }
  }

  async withHistory(id: string): Promise<(StartEntry & { events: HistoryEvent[] }) | undefined> {
    const fields = isId(id) ? await this.store.call((redis) => redis.hgetall(KEY.start(id))) : {};
    const entry = entryOf(FIELDS.all.map((name) => fields[name] ?? null));
    return entry && { ...entry, events: eventsIn(fields) };
  }

  async startGroup(id: string, detail: Detail = 'all'): Promise<StartGroup | undefined> {
    const [entry] = await this.entries([id], detail);
    return entry && this.#startGroupOf(entry, detail);
  }

  /** The first groups that are due for a system, without those in `except`. Fewer if they are large. */
  async ready(sysid: string, limit: number, except: ReadonlySet<string>): Promise<StartGroup[]> {
    const due = await this.#range(KEY.ready(sysid), wallTime(this.clock), 0, limit + except.size);
    const startGroups: StartGroup[] = [];
    let bytes = 0;
    for (const entry of await this.#readSome(
      due.filter((id) => !except.has(id)),
      'all',
    )) {
      if (!entry || bytes >= READ_BYTES) continue;
      const startGroup = await this.#startGroupOf(entry, 'all');
      for (const { records } of startGroup.messages) for (const { length } of records) bytes += length;
      if (startGroup.state.stage.status === 'queued') startGroups.push(startGroup);
    }
    return startGroups;
  }

  /** How many groups are due and wait for a session. */
  backlog(sysid: string): Promise<number> {
    return this.store.call((redis) => redis.zcount(KEY.ready(sysid), '-inf', wallTime(this.clock)));
  }

  inDoubt(offset: number, limit: number): Promise<string[]> {
    return this.#range(KEY.sending, wallTime(this.clock), offset, limit);
  }

  /** With those that share the sync point of another. */
  async everyInDoubt(): Promise<string[]> {
    const now = wallTime(this.clock);
    const lists = [KEY.sending, KEY.sendingWith].map((key) => this.#range(key, now, 0, -1));
    return (await Promise.all(lists)).flat();
  }

  /** The starts that have left and have no verdict, whether or not they count as in doubt yet. */
  unanswered(): Promise<string[]> {
    return this.#range(KEY.sending, Infinity, 0, -1);
  }

  deadLetters(offset: number, limit: number): Promise<string[]> {
    return this.#range(KEY.deadLetters, Infinity, offset, limit);
  }

  async counts(): Promise<{ indoubt: number; deadLetters: number }> {
    const [indoubt, deadLetters] = await this.store.call((redis) =>
      Promise.all([redis.zcount(KEY.sending, '-inf', wallTime(this.clock)), redis.zcard(KEY.deadLetters)]),
    );
    return { indoubt, deadLetters };
  }

  /** Drops the index entries of starts that have expired. */
  async sweep(): Promise<void> {
    const before = wallTime(this.clock) - this.keep.deadLetterRetention;
    await this.store.call((redis) => redis.zremrangebyscore(KEY.deadLetters, 0, before));
    await this.#relist();
    await this.index.sweep(wallTime(this.clock));
  }

  async byTerminal(sysid: string, name: string): Promise<StartEntry | undefined> {
    const id = await this.store.call((redis) => redis.get(KEY.terminal(sysid, name)));
    return id === null ? undefined : (await this.entries([id], 'state'))[0];
  }

  /** Only if exactly one start has that value. */
  async byCorrelation(reference: string): Promise<StartEntry | undefined> {
    const key = KEY.correlation(reference);
    const ids = await this.store.call((redis) =>
      redis.zrangebyscore(key, wallTime(this.clock), '+inf', 'LIMIT', 0, 2),
    );
    return ids.length === 1 ? (await this.entries(ids, 'state'))[0] : undefined;
  }

  /** The unfinished starts with that REQID. */
  byReqid(reference: string): Promise<string[]> {
    return this.store.call((redis) => redis.smembers(KEY.reqid(reference)));
  }

  /** Keeps the first reply, for as long as the start itself. */
  async noteReply(start: Start, reply: { id: string }, queue?: string): Promise<void> {
    const key = KEY.start(start.id);
    const event: HistoryEvent = { at: wallTime(this.clock), event: 'reply', queue, replyId: reply.id };
    await this.store.write({
      guards: [[JSON.stringify(start), 'HGET', key, 'start']],
      commands: [
        ['HSETNX', key, 'reply', JSON.stringify(reply)],
        ['HSETNX', key, `${EVENT_PREFIX}reply`, JSON.stringify(event)],
      ],
    });
  }

  /** Adds an operator's decision about its reply to a start's history, if the start is still kept. */
  async noteDecision(id: string, note: Note): Promise<void> {
    const [entry] = await this.entries([id], 'state');
    if (!entry) return;
    const key = KEY.start(id);
    await this.store.write({
      guards: [[JSON.stringify(entry.start), 'HGET', key, 'start']],
      commands: [['HSET', key, ...this.#field({ at: wallTime(this.clock), event: 'decision', ...note })]],
    });
  }

  #field(event: HistoryEvent): string[] {
    return [`${EVENT_PREFIX}${event.at}:${++this.#events}`, JSON.stringify(event)];
  }

  #commands(
    startGroup: StartGroup,
    from: Stage | undefined,
    to: State,
    now: number,
    event?: HistoryEvent,
  ): Command[] {
    const commands = moveCommands(startGroup, from, to, this.keep, now, event && this.#field(event));
    const before = from && { status: listedAs(from), expiry: expiryOf(from, this.keep, now) };
    for (const { start } of startGroup.messages)
      commands.push(...this.index.commands(before, this.#listing(start, to.stage, now)));
    return commands;
  }

  #listing(
    { id, owner, service, key, correlationValue: correlation }: Start,
    stage: Stage,
    now: number,
  ): Listing {
    const expiry = expiryOf(stage, this.keep, now);
    return { id, status: listedAs(stage), expiry, owner, service, key, correlation };
  }

  /** A gateway of release 0.1.0 that shares this Redis finishes starts and leaves them listed as queued. */
  async #relist(): Promise<void> {
    const ids = await this.index.listed('queued', this.#relisted, READ_COUNT);
    const stale = (await this.entries(ids, 'state')).filter(
      ({ state }) => listedAs(state.stage) !== 'queued',
    );
    this.#relisted = ids.length < READ_COUNT ? 0 : this.#relisted + ids.length - stale.length;
    const now = wallTime(this.clock);
    const relist = ({ start, state }: StartEntry): Promise<boolean> =>
      this.store.write({
        guards: [[JSON.stringify(state), 'HGET', KEY.start(start.id), 'state']],
        commands: this.index.commands({ status: 'queued' }, this.#listing(start, state.stage, now)),
      });
    await Promise.all(stale.map(relist));
  }

  #range(key: string, upTo: number, offset: number, limit: number): Promise<string[]> {
    return this.store.call((redis) => redis.zrangebyscore(key, '-inf', upTo, 'LIMIT', offset, limit));
  }

  /** The first of `ids`, and as many more as one read should have. */
  async #readSome(ids: readonly string[], detail: Detail): Promise<(StartEntry | undefined)[]> {
    const keys = ids.slice(0, READ_COUNT).map(KEY.start);
    const [first] = keys;
    if (first === undefined) return [];
    const found = await this.store.call(async (redis) =>
      keys.length === 1
        ? [await redis.hmget(first, ...FIELDS[detail])]
        : redis.eval(READ_SCRIPT, keys.length, ...keys, ...FIELDS[detail]),
    );
    return (found as Fields[]).map(entryOf);
  }

  async #startGroupOf(entry: StartEntry, detail: Detail): Promise<StartGroup> {
    const [first = entry, ...rest] = entry.state.group ? await this.entries(entry.state.group, detail) : [];
    return { messages: [first, ...rest], state: first.state };
  }
}
