import type { Env } from '../../core/env.js';
import { toGatewayError, type GatewayError } from '../../core/errors.js';
import type { Channel, LinkLayer } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import type { PrimaryRecovery } from '../../core/resync.js';
import { Backoff } from '../../net/backoff.js';
import type { Slot } from '../../net/pool.js';
import type { SessionOwner } from '../node/grouped-link.js';
import { SnaTap } from '../node/tap.js';
import { endedOverLimit } from '../session/errors.js';
import type { EndCause, PrimarySession } from '../session/index.js';
import { failureOf, type AdjacentNode, type SessionRoute } from './adjacent-node.js';
import { extendedBind } from './extended-bind.js';
import { DEFAULT_COS, type EeLinkOptions, type SessionPlan } from './options.js';

/** After this many oversized messages in a row, the host is taken to be resending one that blocks its queue. */
const BLOCKED_AFTER = 2;
/** A session that lasts this long was not ended by such a message. */
const UNBLOCKED_AFTER_MS = 5000;

export interface Binder extends SessionOwner {
  readonly options: EeLinkOptions;
  readonly env: Env;
  readonly logger: Logger;
  /** Our NETID.NAME. */
  readonly luName: string;
  readonly recovery?: PrimaryRecovery;
  /** A session has fallen idle or ended, after `stop`. */
  windingDown(): void;
}

/** Holds a session to its mode's limit. It may stop the session in any of these. */
export interface SessionLimiter {
  /** Before each BIND. */
  admit(session: BoundSession): Promise<void>;
  /** It has fallen idle or busy. */
  changed(session: BoundSession): void;
  /** It has ended, or without a `cause` could not be bound. */
  lost(session: BoundSession, error: GatewayError, cause?: EndCause): void;
}

/** One session that we bind, and bind again whenever it ends, until it is stopped. */
export class BoundSession {
  session?: PrimarySession;
  /** APPC: whether we are the contention winner. Its limiter says so for each BIND. */
  winner?: boolean;
  readonly #slot: Slot;
  readonly #backoff: Backoff;
  readonly #tap?: SnaTap;
  #host?: AdjacentNode;
  #routing = false;
  #stopped = false;
  #overLimit = 0;
  #boundAt = 0;
  /** Who began the session's latest bracket. */
  #lastBracket?: 'ours' | 'theirs';

  constructor(
    private readonly owner: Binder,
    readonly plan: SessionPlan,
    private readonly limiter?: SessionLimiter,
  ) {
    const { name, recoverable = false, group } = plan;
    this.#backoff = new Backoff(owner.env);
    this.#tap = owner.options.tap && new SnaTap(owner.options.tap, name);
    const isBlocked = (): boolean => this.#overLimit >= BLOCKED_AFTER && !this.#hasLasted;
    this.#slot = owner.pool.add({
      name,
      recoverable,
      group,
      lend: () => this.#lend(),
      isBlocked,
      // Every LU6.1 session bids, so none is held against a caller that will not wait.
      mustBid: () => !plan.qualifiers && this.session?.isBidder === true,
      recycle: () => this.#recycle(),
    });
  }

  get name(): string {
    return this.plan.name;
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  get busy(): boolean {
    return this.#slot.state === 'busy';
  }

  /** To be called at the start, and at each change of the link. */
  follow(host: AdjacentNode): void {
    this.#host = host;
    if (this.#stopped || this.session) return;
    if (host.failure) return this.#notBound(host.failure, 'ldlc');
    this.#slot.set('binding');
    this.#backoff.reset();
    this.#bind();
  }

  /** Binds and lends no more. */
  stop(): void {
    this.#stopped = true;
    this.#backoff.cancel();
    if (!this.busy) this.#slot.set('down');
  }

  withdraw(): void {
    this.#slot.remove();
  }

  get #hasLasted(): boolean {
    return this.session !== undefined && this.owner.env.now() - this.#boundAt > UNBLOCKED_AFTER_MS;
  }

  #bind(): void {
    this.#backoff.cancel();
    if (!this.#host?.up || this.#stopped || this.session || this.#routing) return;
    const { netname, cos = DEFAULT_COS } = this.owner.options;
    this.#routing = true;
    const host = this.#host;
    const findRoute = (): Promise<SessionRoute> => host.routeTo(netname, this.plan.cos ?? cos);
    (this.limiter?.admit(this).then(findRoute) ?? findRoute())
      .then((routed) => {
        this.#routing = false;
        if (routed.table.connection.closed) throw routed.table.connection.closed;
        if (!this.#stopped) this.#begin(routed);
      })
      .catch((error: unknown) => {
        this.#routing = false;
        this.#notBound(toGatewayError(error), 'bind');
      });
  }

  #notBound(error: GatewayError, layer: LinkLayer): void {
    if (!this.#stopped) this.limiter?.lost(this, error);
    this.#fail(failureOf(error, layer));
  }

  #begin({ table, ...ends }: SessionRoute): void {
    const { owner, plan } = this;
    const { protocol, partnerIsIms, maxMessage, sendsize, rtr: sendsRtr } = owner.options;
    const bind = extendedBind(
      owner.options,
      { ...plan, winner: this.winner },
      { ...ends, plu: owner.luName },
    );
    const log = plan.recoverable ? { recovery: owner.recovery, alwaysLogged: true } : {};
    let up = false;
    const offer = (state: 'free' | 'busy'): void => {
      const wasUp = up;
      up = true;
      this.#slot.set(this.#stopped && state === 'free' ? 'down' : state);
      if (this.#stopped) owner.windingDown();
      if (!wasUp) owner.sessionStarted();
      this.limiter?.changed(this);
    };
    this.#lastBracket = undefined;
    this.#boundAt = owner.env.now();
    this.session = table.bind(
      { name: plan.name, protocol, partnerIsIms, maxMessage, sendsize, sendsRtr, bind, ...log },
      {
        // An LU6.2 session begins in a bracket, and is not up until that has ended.
        available: (free) => (up || free ? offer(free ? 'free' : 'busy') : undefined),
        attach: (channel) => {
          this.#lastBracket = 'theirs';
          offer('busy');
          owner.pool.attach(channel);
        },
        ended: (error, cause) => this.#ended(error, cause),
      },
      this.#tap,
    );
    this.session.begin();
  }

  /** Binds again without waiting for a back-off. */
  #recycle(): void {
    this.#lastBracket = 'ours';
    if (this.session) this.session.recycle();
    else this.#bind();
  }

  #lend(): Channel {
    if (!this.session) throw new Error(`session ${this.plan.name} is not bound`);
    this.#lastBracket = 'ours';
    return this.session.lend();
  }

  #ended(error: GatewayError, cause: EndCause): void {
    if (this.#hasLasted) this.#overLimit = 0;
    this.session = undefined;
    if (endedOverLimit(error) && ++this.#overLimit === BLOCKED_AFTER)
      this.owner.blocked(this.plan.name, error);
    this.limiter?.lost(this, error, cause);
    if (this.#stopped) {
      this.#slot.set('down');
      return this.owner.windingDown();
    }
    // Rebind at once after routine use. Back off if we abandoned the host's output, which it would resend at once.
    const routine = cause === 'abandoned' ? this.#lastBracket === 'ours' : this.#lastBracket !== undefined;
    if (cause === 'failure' || !routine) return this.#fail(failureOf(error, 'bind'));
    this.#backoff.reset();
    this.#slot.set('binding');
    this.#bind();
  }

  #fail({ layer, error }: { layer: LinkLayer; error: GatewayError }): void {
    if (this.#stopped) return;
    this.owner.failed(layer, error);
    this.#slot.set('down');
    this.#backoff.later(() => this.#bind());
  }
}
