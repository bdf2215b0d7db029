import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Allocate, Channel, LinkLayer } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { PooledLink } from '../../net/pooled-link.js';
import { PROFILES } from '../session/index.js';
import type { SnaLinkOptions } from './link-options.js';
import { LuGroup, type Units } from './lu-group.js';
import type { Pu } from './pu.js';

/** The link to one system, with us as a peripheral node. The sessions of all its PUs are one pool. */
export class NodeLink extends PooledLink {
  readonly #groups = new Set<LuGroup>();
  #reported?: string;

  constructor(
    readonly options: SnaLinkOptions,
    env: Env,
    private readonly logger: Logger,
    private readonly unitsOf: (pu: Pu) => Units,
  ) {
    super(options.protocol, env, options, PROFILES[options.protocol].resynchronises);
  }

  /** The group does nothing until it, or the link, is started. */
  add(pu: Pu, recovery = this.options.recovery): LuGroup {
    const owner = {
      options: { ...this.options, recovery },
      pool: this.pool,
      failed: (layer: LinkLayer, error: GatewayError) => this.#failed(layer, error),
      sessionStarted: () => this.#sessionStarted(),
      blocked: (session: string, error: GatewayError) => this.#blocked(session, error),
    };
    const group = new LuGroup(owner, this.env, this.unitsOf(pu), pu.suffix);
    this.#groups.add(group);
    return group;
  }

  async remove(group: LuGroup, graceMs?: number): Promise<void> {
    await group.close(graceMs);
    group.withdraw();
    this.#groups.delete(group);
  }

  async start(): Promise<void> {
    for (const group of this.#groups) group.start();
    await this.pool.settled();
  }

  override allocate(options: Allocate): Promise<Channel> {
    const { session, recoverable } = options;
    if (session === undefined || recoverable) return super.allocate(options);
    if (![...this.#groups].some(({ logged }) => logged.includes(session))) return super.allocate(options);
    const why = `session ${session} to ${this.options.system} is kept for protected work`;
    return Promise.reject(new GatewayError('unavailable', why, { condition: 'SESSIONERR' }));
  }

  async close(): Promise<void> {
    this.pool.close();
    await Promise.all([...this.#groups].map((group) => group.close(0)));
  }

  #failed(layer: LinkLayer, error: GatewayError): void {
    this.pool.failure = { layer, error };
    if (this.#reported === error.message) return;
    this.#reported = error.message;
    this.logger.warn({ system: this.options.system, layer, sense: error.sense }, error.message);
  }

  #blocked(session: string, { message }: GatewayError): void {
    const advice = 'Raise maxMessage, or have the message dequeued on the host';
    this.logger.error(
      { system: this.options.system, session },
      `the host's output keeps a session down: ${message}. ${advice}`,
    );
  }

  #sessionStarted(): void {
    if (this.#reported === undefined || this.status().sessions.some(({ blocked }) => blocked)) return;
    if (this.pool.up < [...this.#groups].reduce((sum, { size }) => sum + size, 0)) return;
    this.#reported = undefined;
    this.logger.info({ system: this.options.system }, 'every session is bound again');
  }
}
