import type { Env } from '../../core/env.js';
import type { Allocate, Channel, Link, LinkStatus } from '../../core/link.js';
import { SessionPool, type PoolOptions } from '../pool.js';

/** How long the partner has to answer the orderly stop. */
export const QUIESCE_MS = 1000;

/** Resolves when `done` holds, which is asked whenever `watch` calls back, or when the time is up. */
export function waitUntil(
  env: Env,
  milliseconds: number,
  watch: (watcher: () => void) => () => void,
  done: () => boolean,
): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      stopWatching();
      cancel();
      resolve();
    };
    const check = (): void => void (done() && end());
    const stopWatching = watch(check);
    const cancel = env.at(env.now() + milliseconds, end);
    check();
  });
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
}
