import { parseUserData, SENSE } from '../../../codecs/sna/index.js';
import { WindDown } from '../node/closing.js';
import type { Group } from '../node/grouped-link.js';
import { SnaTap } from '../node/tap.js';
import { PROFILES, type HalfSession } from '../session/index.js';
import type { AdjacentNode } from './adjacent-node.js';
import { BoundSession, type Binder } from './bound-session.js';
import { qualified, type EeLinkOptions, type SessionPlan } from './options.js';
import type { IncomingBind } from './session-table.js';

/** How many sessions a host may bind beyond the number that we bind ourselves. */
const SPARE_ANSWERED = 16;

/** Supplies the link to an LU's host, which other LUs may share. */
export interface Nodes {
  /** Throws if another system has the same sessions. */
  register(lu: IndependentLu): void;
  join(lu: IndependentLu): AdjacentNode;
  leave(lu: IndependentLu): Promise<void>;
}

/** A session that the host has bound. It is not bound again when it ends. */
interface Answered {
  session?: HalfSession;
  readonly busy: boolean;
  stop(): void;
}

/** Our LU, with its parallel sessions to one application. */
export class IndependentLu implements Group {
  readonly options: EeLinkOptions;
  /** NETID.NAME */
  readonly name: string;
  readonly logged: string[];
  readonly #binder: Binder;
  readonly #bound = new Set<BoundSession>();
  readonly #answered = new Map<string, Answered>();
  readonly #windDown: WindDown;
  #host?: AdjacentNode;
  #stopWatching?: () => void;
  #closing?: Promise<void>;

  constructor(
    owner: Omit<Binder, 'luName' | 'windingDown'>,
    readonly cpName: string,
    private readonly nodes: Nodes,
  ) {
    const { plans, luName = cpName } = (this.options = owner.options);
    this.name = qualified(luName, cpName);
    this.logged = plans.flatMap(({ name, recoverable }) => (recoverable ? name : []));
    this.#windDown = new WindDown(owner.env);
    this.#binder = { ...owner, luName: this.name, windingDown: () => this.#windDown.changed() };
    nodes.register(this);
    for (const plan of plans) this.bind(plan);
  }

  get size(): number {
    return this.#bound.size;
  }

  /** Adds a session to the pool, and keeps it bound from the start of this LU on. */
  bind(plan: SessionPlan): BoundSession {
    const session = new BoundSession(this.#binder, plan);
    this.#bound.add(session);
    if (this.#host) session.follow(this.#host);
    return session;
  }

  start(): void {
    if (this.#host || this.#closing) return;
    const host = (this.#host = this.nodes.join(this));
    const follow = (): void => this.#bound.forEach((session) => session.follow(host));
    this.#stopWatching = host.onChange(follow);
    follow();
  }

  /** An APPC partner may bind sessions too. An LU6.1 session must keep its primary, so that is always us. */
  answer(incoming: IncomingBind): void {
    const { protocol, maxMessage, sendsize, rtr: sendsRtr, synclevel, modename, tap } = this.options;
    const { pool } = this.#binder;
    if (this.#closing) return incoming.refuse(SENSE.resourceUnavailable);
    const full = this.#answered.size >= this.#bound.size + SPARE_ANSWERED;
    if (full || PROFILES[protocol].resynchronises) return incoming.refuse(SENSE.sessionLimit);
    const { mode = '' } = parseUserData(incoming.bind.userData);
    const name = this.#freeName();
    const session: HalfSession = incoming.open(
      { name, protocol, maxMessage, sendsize, sendsRtr, synclevel, luName: this.name },
      {
        available: (free) => {
          slot.set(!free ? 'busy' : this.#closing ? 'down' : 'free');
          this.#windDown.changed();
        },
        attach: (channel) => {
          slot.set('busy');
          pool.attach(channel);
        },
        ended: () => {
          this.#answered.delete(name);
          answered.session = undefined;
          slot.remove();
          this.#windDown.changed();
        },
      },
      tap && new SnaTap(tap, name),
    );
    const group = mode === modename ? undefined : mode;
    const slot = pool.add({
      name,
      recoverable: false,
      group,
      lend: () => session.lend(),
      mustBid: () => session.isBidder,
      recycle: () => session.recycle(),
    });
    const answered: Answered = {
      session,
      get busy() {
        return slot.state === 'busy';
      },
      stop: () => void (answered.busy || slot.set('down')),
    };
    this.#answered.set(name, answered);
    session.receive(incoming.request);
  }

  close(graceMs?: number): Promise<void> {
    if (!graceMs) this.#windDown.cutShort();
    return (this.#closing ??= this.#close(graceMs));
  }

  withdraw(): void {
    for (const session of this.#bound) session.withdraw();
  }

  #freeName(): string {
    for (let number = 1; ; number++) {
      const name = `H${String(number).padStart(3, '0')}`;
      if (!this.#answered.has(name)) return name;
    }
  }

  async #close(graceMs?: number): Promise<void> {
    const members = [...this.#bound, ...this.#answered.values()];
    for (const member of members) member.stop();
    await this.#windDown.run(members, graceMs);
    this.#stopWatching?.();
    await this.nodes.leave(this);
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  get unsupported(): Group['unsupported'] {
    return this.#host?.unsupported;
  }
}
