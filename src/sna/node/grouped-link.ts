import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Allocate, Channel, LinkLayer, LinkStatus } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import type { SessionPool } from '../../net/pool.js';
import { PooledLink } from '../../net/pooled-link.js';
import { PROFILES } from '../session/index.js';
import type { SnaLinkOptions } from './link-options.js';

/** What a session that restarts by itself tells its link. */
export interface SessionOwner {
  readonly pool: SessionPool;
  failed(layer: LinkLayer, error: GatewayError): void;
  sessionStarted(): void;
  blocked(session: string, error: GatewayError): void;
}

/** Sessions that start and stop together, and once only. One lease covers them. */
export interface Group {
  /** The names of the logged sessions. */
  readonly logged: string[];
  readonly size: number;
  readonly unsupported?: Iterable<string>;
  start(): void;
  /**
   * Lends no more sessions, gives the busy ones `graceMs`, and ends all in order. Without `graceMs` they end as
   * in a failure, so that the host keeps what their next start must resynchronise.
   */
  close(graceMs?: number): Promise<void>;
  /** Takes the closed group's sessions out of the pool. */
  withdraw(): void;
}

type Options = Pick<SnaLinkOptions, 'system' | 'protocol' | 'queuelimit' | 'maxqtime' | 'recovery'>;

/** The gateway's link to one SNA system, on any transport. The sessions of all its groups are one pool. */
export class GroupedLink extends PooledLink {
  protected readonly groups = new Set<Group>();
  protected readonly owner: SessionOwner = {
    pool: this.pool,
    failed: (layer, error) => this.#failed(layer, error),
    sessionStarted: () => this.#sessionStarted(),
    blocked: (session, error) => this.#blocked(session, error),
  };
  #reported?: string;

  constructor(
    readonly options: Options,
    env: Env,
    protected readonly logger: Logger,
  ) {
    super(options.protocol, env, options, PROFILES[options.protocol].resynchronises);
  }

  async remove(group: Group, graceMs?: number): Promise<void> {
    await group.close(graceMs);
    group.withdraw();
    this.groups.delete(group);
  }

  async start(): Promise<void> {
    for (const group of this.groups) group.start();
    await this.pool.settled();
  }

  override allocate(options: Allocate): Promise<Channel> {
    const { session, recoverable } = options;
    if (session === undefined || recoverable) return super.allocate(options);
    if (![...this.groups].some(({ logged }) => logged.includes(session))) return super.allocate(options);
    const why = `session ${session} to ${this.options.system} is kept for protected work`;
    return Promise.reject(new GatewayError('unavailable', why, { condition: 'SESSIONERR' }));
  }

  override status(): LinkStatus {
    const unsupported = [...this.groups].flatMap((group) => [...(group.unsupported ?? [])]);
    return unsupported.length === 0 ? super.status() : { ...super.status(), unsupported };
  }

  async close(): Promise<void> {
    this.pool.close();
    await Promise.all([...this.groups].map((group) => group.close(0)));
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
    if (this.pool.up < [...this.groups].reduce((sum, { size }) => sum + size, 0)) return;
    this.#reported = undefined;
    this.logger.info({ system: this.options.system }, 'every session is bound again');
  }
}
