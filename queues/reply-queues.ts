import { Queue, type JobsOptions } from 'bullmq';
import type { Outcome } from '../src/core/errors.js';
import { KEY } from './keys.js';
import type { Store } from './store.js';

/** Queue objects are only handles, but a site may have a queue for each of its terminals. */
const OPEN_QUEUES = 500;
const EVENTS_KEPT = 1000;
const SWEEP_LIMIT = 1000;

interface ReplyPolicy {
  attempts: number;
  /** The wait after the first failure. It doubles with each further one. */
  backoff: number;
  /** How long a finished job is kept, and so how long its id cannot be added again. */
  retention: number;
}

interface FailedJob {
  queue: string;
  id: string;
  reason: string;
  failedAt: number;
  data: unknown;
}

/** The BullMQ queues that hold output from hosts. */
export class ReplyQueues {
  readonly #open = new Map<string, Queue>();
  /** The open queues whose name Redis is known to have in its list. */
  readonly #listed = new Set<string>();
  readonly #options: JobsOptions;

  constructor(
    private readonly store: Store,
    private readonly policy: ReplyPolicy,
  ) {
    store.on('up', () => this.#listed.clear());
    this.#options = {
      attempts: policy.attempts,
      backoff: { type: 'exponential', delay: policy.backoff },
      removeOnComplete: { age: Math.ceil(policy.retention / 1000) },
    };
  }

  /** Runs `use` on the queue, within the store's deadline. */
  with<Result>(
    name: string,
    use: (queue: Queue) => Promise<Result>,
    outcome?: Outcome,
    bytes?: number,
  ): Promise<Result> {
    return this.store.call(
      async (connection) => {
        const queue =
          this.#open.get(name) ??
          this.store.target?.standIn?.queue(name) ??
          new Queue(name, {
            connection,
            prefix: this.store.prefix,
            skipMetasUpdate: true,
            skipWaitingForReady: true,
          }).on('error', () => undefined);
        this.#open.delete(name);
        this.#open.set(name, queue);
        const [oldest] = this.#open.keys();
        if (this.#open.size > OPEN_QUEUES && oldest !== undefined) this.#forget(oldest);
        await queue.waitUntilReady().catch((error: unknown) => {
          // A queue whose first command failed stays broken.
          this.#forget(name);
          throw error;
        });
        return use(queue);
      },
      outcome,
      bytes,
    );
  }

  /** Durable once resolved. Adding an id again changes nothing. `bytes` is about the size of `data`. */
  async add(name: string, id: string, data: unknown, bytes = 0): Promise<void> {
    await this.with(
      name,
      (queue) => queue.add('reply', data, { ...this.#options, jobId: id }),
      'unknown',
      bytes,
    );
    if (this.#listed.has(name)) return this.store.replicated();
    await this.store.write({ commands: [['SADD', KEY.replyQueues, name]] });
    if (this.#open.has(name)) this.#listed.add(name);
  }

  async names(): Promise<string[]> {
    return (await this.store.call((redis) => redis.smembers(KEY.replyQueues))).sort();
  }

  /** Jobs that have used up their attempts, oldest first in each queue. */
  async failed(offset: number, limit: number): Promise<FailedJob[]> {
    const found: FailedJob[] = [];
    let skip = offset;
    for (const name of await this.names()) {
      if (found.length >= limit) break;
      const count = await this.with(name, (queue) => queue.getFailedCount());
      const last = skip + limit - found.length - 1;
      const jobs =
        count > skip ? await this.with(name, (queue) => queue.getJobs('failed', skip, last, true)) : [];
      skip = Math.max(0, skip - count);
      for (const { id = '', failedReason, finishedOn = 0, data } of jobs) {
        found.push({ queue: name, id, reason: failedReason, failedAt: finishedOn, data });
      }
    }
    return found;
  }

  /** Gives a failed job its attempts back, or removes it. False if no queue has one with that id. */
  async settleFailed(id: string, action: 'replay' | 'discard'): Promise<boolean> {
    for (const name of await this.names()) {
      const settled = await this.with(name, async (queue) => {
        const job = await queue.getJob(id);
        if (!job || !(await job.isFailed())) return false;
        await (action === 'replay' ? job.retry('failed', { resetAttemptsMade: true }) : job.remove());
        return true;
      });
      if (settled) return true;
    }
    return false;
  }

  /** BullMQ drops old jobs only when a new one finishes, so a quiet queue would keep them for ever. */
  async sweep(): Promise<void> {
    for (const name of await this.names()) {
      await this.clean(name, 'completed', this.policy.retention);
      await this.with(name, (queue) => queue.trimEvents(EVENTS_KEPT));
    }
  }

  /** Removes the jobs that finished more than `age` ago, a few at a time so that Redis is never held up. */
  async clean(name: string, state: 'completed' | 'failed', age: number): Promise<void> {
    for (let removed = SWEEP_LIMIT; removed === SWEEP_LIMIT;) {
      removed = (await this.with(name, (queue) => queue.clean(age, SWEEP_LIMIT, state))).length;
    }
  }

  close(): void {
    for (const name of this.#open.keys()) this.#forget(name);
  }

  #forget(name: string): void {
    this.#open
      .get(name)
      ?.close()
      .catch(() => undefined);
    this.#open.delete(name);
    this.#listed.delete(name);
  }
}
