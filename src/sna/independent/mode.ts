// The gateway's sessions in one APPC mode. Some are kept bound, and the others are bound when callers need them.
import { SENSE } from '../../../codecs/sna/index.js';
import { GatewayError } from '../../core/errors.js';
import type { ModeStatus } from '../../core/link.js';
import type { EndCause } from '../session/index.js';
import type { AdjacentNode } from './adjacent-node.js';
import type { AnsweredSession } from './answered-session.js';
import { BoundSession, type Binder, type SessionLimiter } from './bound-session.js';
import { CnosRefusal, type CnosService } from './cnos.js';
import { hasRoom, surplus, type Agreement, type Wish } from './limits.js';
import type { ModePlan } from './options.js';

/** How long a refused CNOS is not asked again. A host logs each one. */
const REFUSAL_MS = 10_000;

type Member = BoundSession | AnsweredSession;

export class Mode implements SessionLimiter {
  readonly group?: string;
  /** The most that we agree to. An operator can lower it, and 0 keeps the partner from opening the mode. */
  available: number;
  /** By name. */
  readonly #bound = new Map<string, BoundSession>();
  readonly #answered = new Set<AnsweredSession>();
  /** The sessions that an operator has released, which only callers bring back. */
  readonly #released = new Set<string>();
  #agreement?: Agreement;
  #negotiating?: Promise<void>;
  #refusal?: { error: GatewayError; until: number };
  #host?: AdjacentNode;
  #stopped = false;

  constructor(
    readonly plan: ModePlan,
    private readonly binder: Binder,
    private readonly cnos: CnosService,
    /** Told when a session has ended. */
    private readonly onEnd: () => void,
  ) {
    this.group = plan.name === binder.options.modename ? undefined : plan.name;
    this.available = plan.maximum;
    this.#adjust();
  }

  get members(): Member[] {
    return [...this.#bound.values(), ...this.#answered];
  }

  /** A lower limit keeps the configured share of winners. */
  get wish(): Wish {
    const { maximum, winners } = this.plan;
    return { limit: this.available, winners: Math.ceil((winners * this.available) / maximum) };
  }

  get status(): ModeStatus {
    const { name, maximum } = this.plan;
    const { limit = 0, winners = 0, partnerWinners = 0 } = this.#agreement ?? {};
    const active = this.members.filter(({ session }) => session).length;
    const { available } = this;
    return { name, state: this.#state, maximum, available, limit, winners, partnerWinners, active };
  }

  /** Why no caller can have a session now. */
  get refusal(): GatewayError | undefined {
    const state = this.#state;
    if (state === 'refused') return this.#refusal?.error;
    if (state !== 'closed' && state !== 'draining') return undefined;
    const message = `mode ${this.plan.name} of ${this.binder.options.system} is ${state}`;
    return new GatewayError('unavailable', message, { condition: 'SYSIDERR', extra: { mode: state } });
  }

  follow(host: AdjacentNode): void {
    this.#host = host;
    for (const session of [...this.#bound.values()]) session.follow(host);
  }

  /** Binds one more for a caller who would have to wait, if the limit allows. */
  grow(): boolean {
    const name = this.#agreement && this.#host?.up && this.#hasPlace && this.#unusedName;
    if (name) this.#add(name);
    return Boolean(name);
  }

  /** Takes effect now if the partner can be asked, and otherwise when it next can. */
  async setAvailable(available: number): Promise<void> {
    this.available = available;
    this.#released.clear();
    this.#refusal = undefined;
    if (this.cnos.pool.up === 0) return this.#forget();
    try {
      await this.cnos.change(this.plan.name);
    } catch (error) {
      this.#forget();
      throw error;
    }
  }

  agreed(agreement: Agreement): void {
    this.#agreement = agreement;
    this.#refusal = undefined;
    this.#adjust();
    if (this.#host) this.follow(this.#host);
  }

  /** Every session with the partner has gone, and the limit with them. */
  reset(): void {
    if (!this.#agreement && !this.#refusal) return;
    this.#refusal = undefined;
    this.#released.clear();
    this.#forget();
  }

  /** Whether the partner may bind one more, on which we are the winner or are not. */
  admits(winner: boolean): boolean {
    return !!this.#agreement && this.available > 0 && hasRoom(this.#agreement, this.#counted, winner);
  }

  answered(session: AnsweredSession): void {
    this.#answered.add(session);
  }

  /** Ends the session in order. False if it is not of this mode, or is its last, without which the link would be down. */
  release(name: string, force: boolean): boolean {
    const member = this.members.find((each) => each.name === name);
    const others = this.members.some((each) => each !== member && each.session && !each.stopped);
    if (!member || !(others || member.stopped)) return false;
    this.#released.add(name);
    if (force) member.stop();
    if (force && member.session) member.session.unbind('an operator released the session', 'closed');
    else this.#retire(member);
    return true;
  }

  stop(): void {
    this.#stopped = true;
  }

  withdraw(): void {
    for (const session of this.#bound.values()) session.withdraw();
  }

  async admit(session: BoundSession): Promise<void> {
    if (!this.#agreement) await (this.#negotiating ??= this.#negotiate());
    const agreement = this.#agreement;
    if (session.stopped) return;
    if (!agreement) throw new GatewayError('unavailable', 'the sessions were lost just after CNOS');
    const others = this.#counted.filter((each) => each !== session);
    session.winner = [true, false].find((winner) => hasRoom(agreement, others, winner));
    if (session.winner === undefined) this.#drop(session);
  }

  lost(session: BoundSession, error: GatewayError, cause?: EndCause): void {
    session.winner = undefined;
    const atLimit = error.sense?.startsWith(SENSE.sessionLimit.slice(0, 4));
    // The partner has reset the limit without us: it saw all the sessions go, and we did not.
    if (atLimit && !this.members.some((each) => each.session)) this.#agreement = undefined;
    const overLimit = this.members.length > this.#limit;
    const isWanted = cause === 'abandoned' || this.#keeps(session.name) || this.members.length === 1;
    if (session.stopped || overLimit || !isWanted) {
      this.#drop(session);
      // A BIND that has failed is not tried again for the callers who wait, or it would be without pause.
      this.#adjust(cause === 'closed' || cause === 'partner');
    }
    if (cause) this.onEnd();
  }

  /** A session has fallen idle or busy. One that the partner bound may have ended. */
  changed(member: Member): void {
    if (!member.session && this.#answered.delete(member as AnsweredSession)) {
      this.#adjust();
      this.onEnd();
    } else if (this.#agreement?.limit === 0 && !member.stopped) this.#adjust();
  }

  get #limit(): number {
    return Math.min(this.available, this.#agreement?.limit ?? Infinity);
  }

  get #state(): ModeStatus['state'] {
    if (this.#limit === 0) return this.members.some(({ session }) => session) ? 'draining' : 'closed';
    return this.#agreement ? 'open' : this.#refusal ? 'refused' : 'pending';
  }

  /** Those that are bound, or whose BIND has been allowed. */
  get #counted(): Member[] {
    return this.members.filter(({ winner }) => winner !== undefined);
  }

  get #hasPlace(): boolean {
    return !this.#stopped && this.#bound.size + this.#answered.size < this.#limit;
  }

  get #unusedName(): string | undefined {
    return this.plan.sessions.find((name) => !this.#bound.has(name));
  }

  get #kept(): readonly string[] {
    const { sessions, autoconnect } = this.plan;
    const { winners } = this.#agreement ?? this.wish;
    return sessions.slice(0, Math.min(this.#limit, autoconnect === 'all' ? Infinity : Math.max(winners, 1)));
  }

  #keeps(name: string): boolean {
    return !this.#released.has(name) && this.#kept.includes(name);
  }

  async #negotiate(): Promise<void> {
    const { env } = this.binder;
    try {
      // Lets the caller store this promise before it is cleared.
      await Promise.resolve();
      if (this.#refusal && env.now() < this.#refusal.until) throw this.#refusal.error;
      await this.cnos.change(this.plan.name);
    } catch (error) {
      if (error instanceof CnosRefusal && error !== this.#refusal?.error)
        this.#refusal = { error, until: env.now() + REFUSAL_MS };
      throw error;
    } finally {
      this.#negotiating = undefined;
    }
  }

  /** The next BIND asks for a new agreement. Until then we keep to our own limit. */
  #forget(): void {
    this.#agreement = undefined;
    this.#adjust();
  }

  /** Ends the sessions that are over the limit, and adds those that are missing. */
  #adjust(forWaiters = true): void {
    if (this.#stopped) return;
    const { pool } = this.binder;
    const limit = this.#limit;
    const own = { ...this.wish, partnerWinners: 0, deactivates: true, drains: true };
    const agreement = this.#agreement?.limit === limit ? this.#agreement : { ...own, limit };
    if (limit === 0 && agreement.drains && pool.waitingIn(this.group) > 0 && this.#state === 'draining')
      return;
    if (limit === 0) pool.failure = { layer: 'bind', error: this.#closedError };
    if (agreement.deactivates || limit === 0) {
      const staying = this.#counted.filter(({ stopped }) => !stopped);
      for (const member of surplus(agreement, staying)) this.#retire(member);
    }
    for (const session of [...this.#bound.values()].reverse())
      if (session.winner === undefined && this.#bound.size + this.#answered.size > limit) this.#drop(session);
    for (const name of this.#kept)
      if (this.#hasPlace && !this.#bound.has(name) && !this.#released.has(name)) this.#add(name);
    const spare = this.#bound.size === 0 && this.#hasPlace && this.#unusedName;
    if (spare) this.#add(spare);
    while (forWaiters && pool.shortageIn(this.group) > 0 && this.grow());
  }

  get #closedError(): GatewayError {
    return new GatewayError('unavailable', `mode ${this.plan.name} is closed`, { condition: 'SYSIDERR' });
  }

  #add(name: string): void {
    const session = new BoundSession(this.binder, { name, mode: this.plan.name, group: this.group }, this);
    this.#released.delete(name);
    this.#bound.set(name, session);
    if (this.#host) session.follow(this.#host);
  }

  /** A busy session finishes its conversation first. */
  #retire(member: Member): void {
    member.stop();
    if (member.session) member.session.retire();
    else if (member instanceof BoundSession) this.#drop(member);
  }

  #drop(session: BoundSession): void {
    session.stop();
    session.withdraw();
    if (this.#bound.get(session.name) === session) this.#bound.delete(session.name);
  }
}
