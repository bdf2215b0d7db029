// Takes reply jobs on behalf of consumers that speak HTTP. A lease is a BullMQ lock that nobody renews.
import { Worker, type Job } from 'bullmq';
import { GatewayError } from '../src/core/errors.js';
import type { Client } from './connection.js';
import type { ReplyQueues } from './reply-queues.js';
import type { Store } from './store.js';
import { QUICK_RECOVERY } from './workers.js';

/** Each has a connection of its own. */
const OPEN_WORKERS = 100;
const IDLE_MS = 60_000;
/** The keys under which a queue holds jobs that are, or will be, on offer. */
const UNFINISHED = ['wait', 'active', 'delayed', 'prioritized'];

export interface Lease {
  id: string;
  data: unknown;
  /** Puts the job back at the front of its queue. */
  giveBack(): Promise<void>;
}

export class Leases {
  readonly #workers = new Map<string, { worker: Worker; idle: NodeJS.Timeout }>();

  constructor(
    private readonly store: Store,
    private readonly queues: ReplyQueues,
    private readonly duration: number,
  ) {
    queues.on('retired', (name) => this.#forget(name));
  }

  /** The next job, which only `token` can finish. */
  async take(name: string, token: string): Promise<Lease | undefined> {
    const job = await this.store.call(async (redis): Promise<Job | undefined> => {
      if (!(await redis.exists(UNFINISHED.map((key) => `${this.store.prefix}:${name}:${key}`))))
        return undefined;
      return (await this.#workerOf(name, redis)).getNextJob(token, { block: false });
    });
    if (job?.id === undefined) return undefined;
    const giveBack = async (): Promise<void> => void (await this.store.call(() => job.moveToWait(token)));
    return { id: job.id, data: job.data, giveBack };
  }

  /** Any instance can finish a job, and finishing it twice with one token is harmless. */
  async finish(name: string, id: string, token: string, consumer: string): Promise<void> {
    const finish = async (job: Job | undefined): Promise<void> => {
      if (!job) throw new GatewayError('not-found', 'there is no such receipt');
      if ((job.returnvalue as { lease?: string } | null)?.lease === token) return;
      await job
        .moveToCompleted({ lease: token, lu61Consumer: consumer }, token, false)
        .catch((error: Error & { code?: unknown }) => {
          // BullMQ numbers the refusals of its own scripts.
          if (typeof error.code !== 'number') throw error;
          throw new GatewayError(
            'conflict',
            'the lease of this receipt has run out, so the reply is offered again',
          );
        });
    };
    await this.queues.with(name, async (queue) => finish(await queue.getJob(id)), 'unknown');
    await this.store.replicated();
  }

  close(): void {
    for (const name of this.#workers.keys()) this.#forget(name);
  }

  async #workerOf(name: string, connection: Client): Promise<Worker> {
    const open = this.#workers.get(name);
    if (open) {
      open.idle.refresh();
      return open.worker;
    }
    const [oldest] = this.#workers.keys();
    if (this.#workers.size >= OPEN_WORKERS && oldest !== undefined) this.#forget(oldest);
    const options = { connection, prefix: this.store.prefix, lockDuration: this.duration };
    const worker = new Worker(name, null, { ...QUICK_RECOVERY, ...options }).on('error', () => undefined);
    const idle = setTimeout(() => this.#forget(name), this.duration + IDLE_MS).unref();
    this.#workers.set(name, { worker, idle });
    // It is the check for stalled jobs that offers a job again when its lease has run out.
    await worker
      .waitUntilReady()
      .then(() => worker.startStalledCheckTimer())
      .catch((error: unknown) => {
        this.#forget(name);
        throw error;
      });
    return worker;
  }

  #forget(name: string): void {
    const open = this.#workers.get(name);
    this.#workers.delete(name);
    clearTimeout(open?.idle);
    open?.worker.close(true).catch(() => undefined);
  }
}
