import { SENSE } from '../../../codecs/sna/index.js';
import { WindDown } from '../node/closing.js';
import type { Group } from '../node/grouped-link.js';
import type { AdjacentNode } from './adjacent-node.js';
import { BoundSession, type Binder } from './bound-session.js';
import { Modes } from './modes.js';
import { qualified, type EeLinkOptions } from './options.js';
import type { IncomingBind } from './session-table.js';

/** Supplies the link to an LU's host, which other LUs may share. */
export interface Nodes {
  /** Throws if another system has the same sessions. */
  register(lu: IndependentLu): void;
  join(lu: IndependentLu): AdjacentNode;
  leave(lu: IndependentLu): Promise<void>;
}

/** Our LU, with its parallel sessions to one application. */
export class IndependentLu implements Group {
  readonly options: EeLinkOptions;
  /** NETID.NAME */
  readonly name: string;
  readonly logged: string[];
  /** Only APPC has them. */
  readonly modes?: Modes;
  readonly #bound: BoundSession[];
  readonly #windDown: WindDown;
  #host?: AdjacentNode;
  #stopWatching?: () => void;
  #closing?: Promise<void>;

  constructor(
    owner: Omit<Binder, 'luName' | 'windingDown'>,
    readonly cpName: string,
    private readonly nodes: Nodes,
  ) {
    const { plans, modePlans, luName = cpName } = (this.options = owner.options);
    this.name = qualified(luName, cpName);
    this.logged = plans.flatMap(({ name, recoverable }) => (recoverable ? name : []));
    this.#windDown = new WindDown(owner.env);
    const binder = { ...owner, luName: this.name, windingDown: () => this.#windDown.changed() };
    nodes.register(this);
    this.#bound = plans.map((plan) => new BoundSession(binder, plan));
    this.modes = modePlans && new Modes(binder, modePlans);
  }

  get size(): number {
    return this.#bound.length + (this.modes?.size ?? 0);
  }

  start(): void {
    if (this.#host || this.#closing) return;
    const host = (this.#host = this.nodes.join(this));
    const follow = (): void => {
      for (const session of this.#bound) session.follow(host);
      this.modes?.follow(host);
    };
    this.#stopWatching = host.onChange(follow);
    follow();
  }

  /** An APPC partner may bind sessions too. An LU6.1 session must keep its primary, so that is always us. */
  answer(incoming: IncomingBind): void {
    if (this.#closing) incoming.refuse(SENSE.resourceUnavailable);
    else if (this.modes) this.modes.answer(incoming);
    else incoming.refuse(SENSE.sessionLimit);
  }

  close(graceMs?: number): Promise<void> {
    if (!graceMs) this.#windDown.cutShort();
    return (this.#closing ??= this.#close(graceMs));
  }

  withdraw(): void {
    for (const session of this.#bound) session.withdraw();
    this.modes?.withdraw();
  }

  async #close(graceMs?: number): Promise<void> {
    const members = [...this.#bound, ...(this.modes?.stop() ?? [])];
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
