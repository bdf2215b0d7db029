import { setTimeout as sleep } from 'node:timers/promises';
import { Worker, type Processor, type WorkerOptions } from 'bullmq';
import { connect } from './connection.js';
import type { Store } from './store.js';

const CLOSE_MS = 3000;

/**
 * With BullMQ's defaults a dead gateway's job comes back after a minute, and fails for good the second time.
 */
export const QUICK_RECOVERY = {
  lockDuration: 2000,
  stalledInterval: 500,
  maxStalledCount: Number.MAX_SAFE_INTEGER,
  runRetryDelay: 200,
} satisfies Partial<WorkerOptions>;

export interface Consumer {
  /** Lets the jobs in hand finish, but not for ever. */
  close(): Promise<void>;
}

/** A worker that outlasts any outage of Redis. */
export function consume(store: Store, name: string, concurrency: number, process: Processor): Consumer {
  if (!store.target) return { close: () => Promise.resolve() };
  const connection = connect(store.target, 'patient');
  const ignore = (): void => undefined;
  connection.on('error', ignore);
  let worker: Worker | undefined;
  // A worker that is made before its connection is ready fails for good if the first attempt does.
  connection.once('ready', () => {
    worker = new Worker(name, process, { ...QUICK_RECOVERY, connection, prefix: store.prefix, concurrency });
    worker.on('error', ignore);
  });
  return {
    async close() {
      const closed = worker?.close(!store.health().up).catch(ignore);
      await Promise.race([closed, sleep(CLOSE_MS, undefined, { ref: false })]);
      connection.disconnect();
      void worker?.disconnect().catch(ignore);
    },
  };
}
