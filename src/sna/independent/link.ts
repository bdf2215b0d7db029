import type { Env } from '../../core/env.js';
import type { Allocate, Channel, LinkStatus } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { GroupedLink } from '../node/grouped-link.js';
import { IndependentLu, type Nodes } from './lu.js';
import type { Mode } from './mode.js';
import type { EeLinkOptions } from './options.js';

/** The link to one system, with us as an independent LU. */
export class IndependentLink extends GroupedLink {
  /** The limits that an operator has set. They outlast an LU, which goes with its lease. */
  readonly #available = new Map<string, number>();
  #lu?: IndependentLu;

  constructor(
    override readonly options: EeLinkOptions,
    env: Env,
    logger: Logger,
    private readonly nodes: Nodes,
  ) {
    super(options, env, logger);
    this.pool.onShortage((group) => this.#mode(group)?.grow() ?? false);
  }

  /** Our LU under this control point. It does nothing until it, or the link, is started. */
  add(cpName: string, recovery = this.options.recovery): IndependentLu {
    const { options, env, logger, nodes } = this;
    const lu = new IndependentLu(
      { ...this.owner, options, env, logger, recovery: recovery?.asPrimary?.('independent') },
      cpName,
      nodes,
    );
    this.groups.add(lu);
    this.#lu = lu;
    for (const [name, available] of this.#available) void this.setMode(name, available);
    return lu;
  }

  override allocate(options: Allocate): Promise<Channel> {
    const refusal = options.session === undefined && this.#mode(options.group)?.refusal;
    if (refusal) return Promise.reject(refusal);
    const namesDefault = options.group !== undefined && options.group === this.options.modename;
    return super.allocate(namesDefault ? { ...options, group: undefined } : options);
  }

  async setMode(name: string, available: number): Promise<void> {
    this.#available.set(name, available);
    await this.#mode(name)?.setAvailable(available);
  }

  releaseSession(session: string, force: boolean): boolean {
    return this.#modes.some((mode) => mode.release(session, force));
  }

  override status(): LinkStatus {
    const status = super.status();
    const modes = this.#modes;
    if (modes.length === 0) return status;
    const facts = new Map(
      modes.flatMap(({ plan, members }) =>
        members.map(({ name, winner }) => [name, { mode: plan.name, winner }]),
      ),
    );
    const sessions = status.sessions.map((session) => ({ ...session, ...facts.get(session.name) }));
    return { ...status, sessions, modes: modes.map((mode) => mode.status) };
  }

  get #modes(): Mode[] {
    return [...(this.#lu?.modes?.byName.values() ?? [])];
  }

  #mode(name = this.options.modename ?? ''): Mode | undefined {
    return this.#lu?.closed ? undefined : this.#lu?.modes?.byName.get(name);
  }
}
