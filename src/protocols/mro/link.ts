import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { DataFlow } from '../../core/flow.js';
import type { LinkLayer } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { DEFAULT_MAX_MESSAGE } from '../../sna/session/index.js';
import { type PoolOptions, type Slot } from '../../net/pool.js';
import { PooledLink } from '../../net/pooled-link.js';
import type { Tap } from '../../trace/tap.js';
import { buildWithin, type ConnectionOwner } from './connection.js';
import { ordinalOf, sessionName, Sessions } from './sessions.js';

export interface MroOptions extends Omit<PoolOptions, 'clock'> {
  /** Our own name. */
  applid: string;
  /** The partner's name. A link that listens without one admits any partner. */
  netname?: string;
  node: string;
  /** How many conversations this end may begin at a time, on each connection. */
  sessions: number;
  secret?: string;
  maxMessage?: number;
  tap?: Tap;
  env: Env;
  logger: Logger;
}

/** What dialling, listening and in-memory MRO links have in common. */
export abstract class MroLink extends PooledLink {
  protected closed = false;
  /** Several gateways may connect under one name. */
  readonly #connections = new Map<number, Sessions>();
  /** The longest frame that the partner accepts, as stated on the latest connection. */
  #partnersLimit?: number;
  /** Pool slots that represent the sessions until there is a connection. */
  protected readonly placeholders: Slot[];

  constructor(protected readonly options: MroOptions) {
    super('mro', options.env, options, false);
    const lend = (): never => {
      throw new GatewayError('internal', 'a session was lent before its link was connected');
    };
    this.placeholders = Array.from({ length: options.sessions }, (_, index) =>
      this.pool.add({ name: sessionName('>', index + 1, 0), recoverable: false, lend }),
    );
  }

  /** `partner` is the same for all the sessions of one gateway's system, also after a restart. */
  describe(session: string): { partner: string } | undefined {
    const hello = this.#connections.get(ordinalOf(session))?.partner;
    return hello && { partner: `${hello.from}.${hello.node}` };
  }

  check({ headers, records, indicator, ask }: DataFlow): void {
    buildWithin(
      { type: 'data', session: 1, frontEnd: true, headers, records, indicator, ask },
      this.#partnersLimit,
    );
  }

  /** Cuts the connection that carries this session, dropping whatever is unsent. */
  dropLink(session: string): void {
    this.#connections.get(ordinalOf(session))?.connection.cut('the connection was cut');
  }

  close(): Promise<void> {
    this.closed = true;
    this.pool.close();
    for (const { connection } of [...this.#connections.values()]) connection.close('the link is closing');
    return Promise.resolve();
  }

  protected fail(error: GatewayError, layer: LinkLayer): void {
    const { system, logger } = this.options;
    const news = !this.closed && error.message !== this.pool.failure?.error.message;
    if (news) logger.warn({ system, layer }, `the MRO link is down: ${error.message}`);
    this.pool.failure = { layer, error };
  }

  /** Takes over a connection with the partner of that name. */
  protected holder(to: string, count = this.options.sessions): ConnectionOwner {
    const { applid: from, node, secret, maxMessage: maxFrame = DEFAULT_MAX_MESSAGE } = this.options;
    let ordinal = 0;
    let sessions: Sessions | undefined;
    return {
      identity: { from, to, node, sessions: count, maxFrame, secret },
      opened: (connection, partner) => {
        if (this.closed) return connection.close('the link is closing');
        while (this.#connections.has(ordinal)) ordinal++;
        this.#connections.set(
          ordinal,
          (sessions = new Sessions(connection, partner, this.pool, ordinal, this.options.tap)),
        );
        this.pool.failure = undefined;
        this.#partnersLimit = partner.maxFrame;
        this.options.logger.info({ system: this.options.system, partner: to }, 'the MRO link is up');
        sessions.offer(count);
        for (const placeholder of this.placeholders.splice(0)) placeholder.remove();
      },
      take: (frame) => sessions?.take(frame),
      closed: (error) => {
        if (!sessions) return;
        this.#connections.delete(ordinal);
        if (this.#connections.size === 0) this.fail(error, 'tcp');
        sessions.lose(error);
      },
    };
  }
}
