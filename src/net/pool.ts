import { abortError, onAbort } from '../core/abort.js';
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { isUp, type Allocate, type Channel, type LinkStatus, type SessionStatus } from '../core/link.js';
import { Timer } from '../core/timer.js';

type State = SessionStatus['state'];

export interface PoolOptions {
  /** The system's name, for messages. */
  system: string;
  clock: Clock;
  /** QUEUELIMIT: how many callers may wait. */
  queuelimit?: number;
  /** MAXQTIME: a full queue is purged when it would take longer than this to clear. */
  maxqtime?: number;
}

export interface Member {
  name: string;
  recoverable: boolean;
  /** The session is lent only to callers that name this group, or the session itself. */
  group?: string;
  lend(): Channel;
  isBlocked?(): boolean;
  /** The session is a contention loser. */
  mustBid?(): boolean;
  /** Ends the session, so that it starts again. */
  recycle?(): void;
}

export interface Slot {
  readonly state: State;
  /** Callers wait for a session that is `binding`, but not for one that is `down`. */
  set(state: State): void;
  remove(): void;
}

interface Waiter {
  ticket: number;
  options: Allocate;
  queue: Set<Waiter>;
  resolve(channel: Channel): void;
  reject(error: GatewayError): void;
  stopListening?: () => void;
}

/** Sessions that can stand in for one another. */
class Group {
  readonly free = new Set<Entry>();
  /** Free too, but lent only when no contention winner is. */
  readonly losers = new Set<Entry>();
  readonly waiters = new Set<Waiter>();
  /** How many are not down. */
  alive = 0;
  binding = 0;

  take(entry: Entry): void {
    this.free.delete(entry);
    this.losers.delete(entry);
  }
}

/** Keeps logged and unlogged sessions in separate groups. The colon keeps a group's name from clashing with either. */
function groupKey({ group, recoverable }: Pick<Allocate, 'group' | 'recoverable'>): string {
  const kind = recoverable ? 'recoverable' : 'plain';
  return group === undefined ? kind : `${kind}:${group}`;
}

interface Entry {
  member: Member;
  state: State;
  group: Group;
  /** Callers that asked for this session by name. */
  waiters: Set<Waiter>;
}

const first = <T>(set: Set<T>): T | undefined => (set.size === 0 ? undefined : set.values().next().value);
const refusal = (condition: string, message: string, limit?: 'queuelimit' | 'maxqtime'): GatewayError =>
  new GatewayError('unavailable', message, { condition, extra: limit && { limit } });

/** Lends the sessions of one link to callers in the order in which they asked. */
export class SessionPool {
  failure: LinkStatus['failure'];
  readonly #options: PoolOptions;
  readonly #entries = new Map<string, Entry>();
  readonly #groups = new Map<string, Group>();
  readonly #waiters = new Set<Waiter>();
  readonly #watchers = new Set<() => void>();
  #tickets = 0;
  #binding = 0;
  /** When the queue formed and how many callers it has served since, from which MAXQTIME's estimate is made. */
  #queued = { since: 0, served: 0 };
  /** Set by a purge for MAXQTIME, after which nobody may wait until a session has been freed. */
  #purged?: GatewayError;
  /** One timer serves every waiter. */
  readonly #timer: Timer;
  #onAttach?: (channel: Channel) => void;
  #grow?: (group?: string) => boolean;
  #unclaimed: Channel[] = [];
  #closed = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#timer = new Timer(options.clock);
  }

  /** How many sessions can carry work. */
  get up(): number {
    let alive = 0;
    for (const group of this.#groups.values()) alive += group.alive;
    return alive - this.#binding;
  }

  /** The session starts as `down`. */
  add(member: Member): Slot {
    const group = this.#groups.get(groupKey(member)) ?? new Group();
    this.#groups.set(groupKey(member), group);
    const entry: Entry = { member, state: 'down', group, waiters: new Set() };
    this.#entries.set(member.name, entry);
    return {
      get state() {
        return entry.state;
      },
      set: (state) => this.#set(entry, state),
      remove: () => {
        if (this.#entries.get(member.name) === entry) this.#entries.delete(member.name);
        this.#set(entry, 'down');
      },
    };
  }

  allocate(options: Allocate): Promise<Channel> {
    const { session, signal } = options;
    if (signal?.aborted) return Promise.reject(abortError(signal, 'not-sent'));
    const named = session === undefined ? undefined : this.#entries.get(session);
    const group = session === undefined ? this.#groups.get(groupKey(options)) : named?.group;
    if (this.#closed || !group?.alive || named?.state === 'down')
      return Promise.reject(this.#unavailable(options));
    if (options.noqueue && options.nobid) return this.#lendWinner(named ? [named] : group.free, options);
    const entry = named ?? first(group.free) ?? first(group.losers);
    if (entry?.state === 'free') return Promise.resolve(this.#lend(entry));
    // A caller for whom a session is being added does not queue behind others.
    const provided = !named && group.waiters.size >= group.binding && this.#grow?.(options.group);
    const refused = !provided && (options.noqueue ? this.#busy(options, 'is busy') : this.#checkQueueLimit());
    if (refused) return Promise.reject(refused);
    return new Promise((resolve, reject) => {
      const queue = (named ?? group).waiters;
      const waiter: Waiter = { ticket: this.#tickets++, options, queue, resolve, reject };
      if (signal)
        waiter.stopListening = onAbort(signal, () =>
          this.#dequeue(waiter).reject(abortError(signal, 'not-sent')),
        );
      if (this.#waiters.size === 0) this.#queued = { since: this.#options.clock.now(), served: 0 };
      queue.add(waiter);
      this.#waiters.add(waiter);
      this.#wakeAt(options.deadline);
    });
  }

  /** `grow` is asked when a caller finds no session free, and says whether it has added one that is `binding`. */
  onShortage(grow: (group?: string) => boolean): void {
    this.#grow = grow;
  }

  waitingIn(group?: string): number {
    return this.#groups.get(groupKey({ group }))?.waiters.size ?? 0;
  }

  /** How many wait beyond the sessions that are on their way. */
  shortageIn(group?: string): number {
    return this.waitingIn(group) - (this.#groups.get(groupKey({ group }))?.binding ?? 0);
  }

  stateOf(session: string): State | undefined {
    return this.#entries.get(session)?.state;
  }

  recycle(session: string): boolean {
    const member = this.#entries.get(session)?.member;
    member?.recycle?.();
    return member?.recycle !== undefined;
  }

  /** Hands over a conversation that the partner began. It is queued until an attach handler is set. */
  attach(channel: Channel): void {
    if (this.#onAttach) this.#onAttach(channel);
    else this.#unclaimed.push(channel);
  }

  onAttach(handle: (channel: Channel) => void): void {
    this.#onAttach = handle;
    for (const channel of this.#unclaimed.splice(0)) handle(channel);
  }

  onChange(handle: () => void): () => void {
    this.#watchers.add(handle);
    return () => void this.#watchers.delete(handle);
  }

  /** Resolves once no session is `binding`. */
  settled(): Promise<void> {
    return new Promise((resolve) => {
      const check = (): void => {
        if (this.#binding > 0 && !this.#closed) return;
        stop();
        resolve();
      };
      const stop = this.onChange(check);
      check();
    });
  }

  status(): LinkStatus {
    const sessions = [...this.#entries.values()].map(({ member, state }) => ({
      name: member.name,
      state,
      recoverable: member.recoverable,
      ...(member.isBlocked?.() && { blocked: true as const }),
    }));
    const { up } = this;
    const failure = up > 0 && up === sessions.length ? undefined : this.failure;
    return { up: up > 0, sessions, waiting: this.#waiters.size, ...(failure && { failure }) };
  }

  /** Refuses those who wait and all who come later. */
  close(): void {
    this.#closed = true;
    this.#timer.clear();
    this.#refuseUnavailable(this.#waiters);
    this.#notify();
  }

  #set(entry: Entry, state: State): void {
    const { state: before, group } = entry;
    if (before === state) return;
    entry.state = state;
    if (state === 'free') this.#offer(entry);
    else group.take(entry);
    if (isUp(before) && isUp(state)) return;
    group.alive += Number(before === 'down') - Number(state === 'down');
    const binding = Number(state === 'binding') - Number(before === 'binding');
    this.#binding += binding;
    group.binding += binding;
    if (state === 'down') this.#refuseUnavailable(entry.waiters);
    if (group.alive === 0) this.#refuseUnavailable(group.waiters);
    this.#notify();
  }

  #notify(): void {
    for (const watcher of [...this.#watchers]) watcher();
  }

  #offer(entry: Entry): void {
    this.#purged = undefined;
    const byName = first(entry.waiters);
    const any = first(entry.group.waiters);
    const waiter = byName && (!any || byName.ticket < any.ticket) ? byName : any;
    if (!waiter) return void entry.group[entry.member.mustBid?.() ? 'losers' : 'free'].add(entry);
    this.#dequeue(waiter);
    this.#queued.served++;
    waiter.resolve(this.#lend(entry));
  }

  #lendWinner(entries: Iterable<Entry>, options: Allocate): Promise<Channel> {
    for (const entry of entries)
      if (entry.state === 'free' && !entry.member.mustBid?.()) return Promise.resolve(this.#lend(entry));
    return Promise.reject(this.#busy(options, 'is busy, or is a contention loser'));
  }

  #lend(entry: Entry): Channel {
    entry.state = 'busy';
    entry.group.take(entry);
    return entry.member.lend();
  }

  #dequeue(waiter: Waiter): Waiter {
    waiter.stopListening?.();
    waiter.queue.delete(waiter);
    this.#waiters.delete(waiter);
    return waiter;
  }

  #wakeAt(time: number): void {
    if (time < this.#timer.due) this.#timer.at(time, () => this.#expire(time));
  }

  #expire(time: number): void {
    const now = Math.max(time, this.#options.clock.now());
    let next = Infinity;
    for (const waiter of this.#waiters) {
      if (waiter.options.deadline > now) next = Math.min(next, waiter.options.deadline);
      else this.#dequeue(waiter).reject(this.#busy(waiter.options, 'stayed busy until the time ran out'));
    }
    this.#wakeAt(next);
  }

  #checkQueueLimit(): GatewayError | undefined {
    const { system, clock, queuelimit = Infinity, maxqtime = Infinity } = this.#options;
    if (this.#purged) return this.#purged;
    const waiting = this.#waiters.size;
    if (waiting < queuelimit) return undefined;
    const { since, served } = this.#queued;
    const elapsed = clock.now() - since;
    const timeToClear = served === 0 ? elapsed : (waiting * elapsed) / served;
    if (waiting === 0 || timeToClear <= maxqtime) {
      return refusal('SYSIDERR', `the queue for ${system} is full (queuelimit ${queuelimit})`, 'queuelimit');
    }
    const purged = refusal(
      'SYSIDERR',
      `the queue for ${system} moved too slowly (maxqtime ${maxqtime})`,
      'maxqtime',
    );
    for (const waiter of this.#waiters) this.#dequeue(waiter).reject(purged);
    return (this.#purged = purged);
  }

  #refuseUnavailable(waiters: Set<Waiter>): void {
    for (const waiter of waiters) this.#dequeue(waiter).reject(this.#unavailable(waiter.options));
  }

  #busy({ session }: Allocate, how: string): GatewayError {
    const { system } = this.#options;
    return session === undefined
      ? refusal('SYSBUSY', `every session to ${system} ${how}`)
      : refusal('SESSBUSY', `session ${session} to ${system} ${how}`);
  }

  #unavailable(options: Allocate): GatewayError {
    const { session, recoverable, group } = options;
    const { system } = this.#options;
    if (this.#closed) return refusal('SYSIDERR', `the link to ${system} is closed`);
    const why = this.failure ? `: ${this.failure.error.message}` : '';
    if (session !== undefined) {
      return this.#entries.has(session)
        ? refusal('SESSIONERR', `session ${session} to ${system} is out of service${why}`)
        : refusal('SESSIONERR', `${system} has no session named ${session}`);
    }
    const defined = [...this.#entries.values()].some(({ member }) => groupKey(member) === groupKey(options));
    return defined
      ? refusal('SYSIDERR', `the link to ${system} is down${why}`)
      : refusal(
          'SYSIDERR',
          `${system} has no ${recoverable ? 'recoverable ' : ''}sessions${group === undefined ? '' : ` in ${group}`}`,
        );
  }
}
