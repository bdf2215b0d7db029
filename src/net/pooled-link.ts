import type { Env } from '../core/env.js';
import type { Allocate, Channel, Link, LinkStatus, Protocol } from '../core/link.js';
import { SessionPool, type PoolOptions } from './pool.js';

/** A link that lends its sessions from a pool. */
export abstract class PooledLink implements Link {
  readonly pool: SessionPool;

  constructor(
    readonly protocol: Protocol,
    protected readonly env: Env,
    options: Omit<PoolOptions, 'clock'>,
    /** Whether recoverable work has sessions of its own. APPC and MRO log units of work, so any will do. */
    private readonly keepsSessionsApart: boolean,
  ) {
    this.pool = new SessionPool({ ...options, clock: env });
  }

  abstract start(): Promise<void>;
  abstract close(): Promise<void>;

  allocate(options: Allocate): Promise<Channel> {
    const any = options.recoverable && !this.keepsSessionsApart;
    return this.pool.allocate(any ? { ...options, recoverable: false } : options);
  }

  onAttach(handle: (channel: Channel) => void): void {
    this.pool.onAttach(handle);
  }

  recycle(session: string): boolean {
    return this.pool.recycle(session);
  }

  status(): LinkStatus {
    return this.pool.status();
  }

  onChange(handle: () => void): () => void {
    return this.pool.onChange(handle);
  }
}
