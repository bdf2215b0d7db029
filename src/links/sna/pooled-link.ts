import type { Env } from '../../core/env.js';
import type { Allocate, Channel, Link, LinkStatus } from '../../core/link.js';
import { SessionPool, type PoolOptions } from '../pool.js';

/** How long the partner has to answer the orderly stop. */
const QUIESCE_MS = 1000;

export interface Stoppable {
  quiesce(): void;
  unbind(why: string, cause: 'closed'): void;
}

/** What the links of both roles share. */
export abstract class PooledLink implements Link {
  readonly pool: SessionPool;

  constructor(
    readonly protocol: 'lu61' | 'appc',
    protected readonly env: Env,
    options: Omit<PoolOptions, 'clock'>,
  ) {
    this.pool = new SessionPool({ ...options, clock: env });
  }

  abstract start(): Promise<void>;
  abstract close(): Promise<void>;

  allocate(options: Allocate): Promise<Channel> {
    // LU6.2 logs units of work, not sessions, so any session will do.
    const any = this.protocol === 'appc' && options.recoverable;
    return this.pool.allocate(any ? { ...options, recoverable: false } : options);
  }

  onAttach(handle: (channel: Channel) => void): void {
    this.pool.onAttach(handle);
  }

  status(): LinkStatus {
    return this.pool.status();
  }

  onChange(handle: () => void): () => void {
    return this.pool.onChange(handle);
  }

  /** Stops the sessions in order, and ends those that take too long. */
  protected async stopSessions(sessions: Stoppable[]): Promise<void> {
    this.pool.close();
    for (const session of sessions) session.quiesce();
    await new Promise<void>((resolve) => {
      const done = (): void => {
        stopWatching();
        cancel();
        resolve();
      };
      const check = (): void => void (this.pool.up > 0 || done());
      const stopWatching = this.pool.onChange(check);
      const cancel = this.env.at(this.env.now() + QUIESCE_MS, done);
      check();
    });
    for (const session of sessions) session.unbind('the link is closing', 'closed');
  }
}
