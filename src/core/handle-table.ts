import { randomUUID } from 'node:crypto';
import type { Caller } from './caller.js';
import type { Clock } from './env.js';
import { GatewayError } from './errors.js';
import { Timer } from './timer.js';

/** Gives out ids by which any instance knows where a thing lives. */
export interface Home {
  newId(): string;
  /** Throws a `misdirected` error for the id of another instance. */
  checkIsOurs(id: string, what: string, forward: boolean): void;
}

interface HandleTableOptions<Thing> {
  /** What the things are called, in errors. */
  noun: string;
  clock: Clock;
  home?: Home;
  /** A request for one that lives on another instance is taken there, and not refused. */
  forward?: boolean;
  limit: number;
  idleTimeout: number;
  /** Cleans up after a caller that has not come back. */
  abandon(thing: Thing): void;
}

interface Holding<Thing> {
  thing: Thing;
  owner: string;
  users: number;
  idle: Timer;
}

/** What callers hold between requests. Each thing belongs to the caller that made it, and expires when idle. */
export class HandleTable<Thing> {
  readonly #holdings = new Map<string, Holding<Thing>>();
  /** The ids of things that are being made, and count towards the limit already. */
  readonly #opening = new Set<string>();

  constructor(private readonly options: HandleTableOptions<Thing>) {}

  /** Keeps a place under the limit while `make` runs, which may `add` a thing with this id. */
  async open<Result>(make: (id: string) => Promise<Result>): Promise<Result> {
    const { limit, noun, home } = this.options;
    if (this.#holdings.size + this.#opening.size >= limit) {
      const message = `no ${noun} can be opened: the limit of ${limit} has been reached`;
      throw new GatewayError('unavailable', message, { condition: 'SYSBUSY' });
    }
    const id = home?.newId() ?? randomUUID();
    this.#opening.add(id);
    try {
      return await make(id);
    } finally {
      this.#opening.delete(id);
    }
  }

  /** Without `expires` the thing times its own idleness. */
  add(thing: Thing, caller: Caller, id: string, expires = true): string {
    const holding = { thing, owner: caller.id, users: 0, idle: new Timer(this.options.clock) };
    this.#opening.delete(id);
    this.#holdings.set(id, holding);
    if (expires) this.#restartTimer(id, holding);
    return id;
  }

  /** Does not count as a use. */
  look(id: string, caller: Caller): Thing {
    return this.#holdingOf(id, caller).thing;
  }

  /** Counts as a use. */
  find(id: string, caller: Caller): Thing {
    const holding = this.#holdingOf(id, caller);
    if (holding.users === 0) this.#restartTimer(id, holding);
    return holding.thing;
  }

  /** Throws if the id is another instance's. Looking does not count as a use. */
  checkIsHere(id: string): void {
    const { noun, home, forward = false } = this.options;
    if (!this.#holdings.has(id)) home?.checkIsOurs(id, `this ${noun}`, forward);
  }

  /** The thing does not expire while `work` runs. */
  async use<Result>(id: string, caller: Caller, work: (thing: Thing) => Promise<Result>): Promise<Result> {
    const holding = this.#holdingOf(id, caller);
    holding.users++;
    holding.idle.clear();
    try {
      return await work(holding.thing);
    } finally {
      if (--holding.users === 0 && this.#holdings.has(id)) this.#restartTimer(id, holding);
    }
  }

  remove(id: string): void {
    this.#holdings.get(id)?.idle.clear();
    this.#holdings.delete(id);
  }

  abandonAll(): void {
    for (const [id, { thing }] of this.#holdings) this.#abandon(id, thing);
  }

  #holdingOf(id: string, caller: Caller): Holding<Thing> {
    const holding = this.#holdings.get(id);
    if (holding?.owner !== caller.id) {
      const { noun, idleTimeout, home, forward = false } = this.options;
      home?.checkIsOurs(id, `this ${noun}`, forward);
      const message = `there is no such ${noun}: it has ended, or was left idle for ${idleTimeout} ms`;
      throw new GatewayError('not-found', message, { condition: 'NOTALLOC' });
    }
    return holding;
  }

  #abandon(id: string, thing: Thing): void {
    this.remove(id);
    this.options.abandon(thing);
  }

  #restartTimer(id: string, holding: Holding<Thing>): void {
    holding.idle.after(this.options.idleTimeout, () => this.#abandon(id, holding.thing));
  }
}
