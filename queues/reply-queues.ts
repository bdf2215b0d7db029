import { EventEmitter } from 'node:events';
import { Queue, type JobsOptions } from 'bullmq';
import type { Outcome } from '../src/core/errors.js';
import { KEY } from './keys.js';
import { DROP_PAGE, DROP_SCRIPT, RETIRE_SCRIPT } from './reply-scripts.js';
import type { Store } from './store.js';

/** Queue objects are only handles, but a site may have a queue for each of its terminals. */
const OPEN_QUEUES = 500;
const EVENTS_KEPT = 1000;
const SWEEP_LIMIT = 1000;
const QUEUES_AT_ONCE = 25;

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

interface JobProgress {
  queue: string;
  state: string;
  failures: number;
  reason?: string;
  consumedAt?: number;
  /** The caller that acknowledged it, a webhook, or the name of a BullMQ worker that has one. */
  consumer?: string;
}

/** The BullMQ queues that hold output from hosts. */
export class ReplyQueues extends EventEmitter<{ retired: [name: string] }> {
  readonly #open = new Map<string, Queue>();
  /** By queue, the time up to which consumed replies have had their data dropped. */
  readonly #droppedTo = new Map<string, string>();
  readonly #options: JobsOptions;

  constructor(
    private readonly store: Store,
    private readonly policy: ReplyPolicy,
  ) {
    super();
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
    // Any instance may have retired the queue before this job came, and none can while the job is there.
    if (await this.store.call((redis) => redis.sismember(KEY.replyQueues, name), 'unknown'))
      await this.store.replicated();
    else await this.store.write({ commands: [['SADD', KEY.replyQueues, name]] });
  }

  async names(): Promise<string[]> {
    return (await this.store.call((redis) => redis.smembers(KEY.replyQueues))).sort();
  }

  /** Jobs that have used up their attempts, oldest first in each queue. Each can have megabytes. */
  async *failed(offset: number, limit: number): AsyncGenerator<FailedJob> {
    let [skip, left] = [offset, limit];
    for (const name of await this.names()) {
      if (left <= 0) break;
      const count = await this.with(name, (queue) => queue.getFailedCount());
      const last = skip + left - 1;
      const ids =
        count > skip ? await this.with(name, (queue) => queue.getRanges(['failed'], skip, last, true)) : [];
      skip = Math.max(0, skip - count);
      left -= ids.length;
      for (const id of ids) {
        const job = await this.with(name, (queue) => queue.getJob(id));
        if (job)
          yield { queue: name, id, reason: job.failedReason, failedAt: job.finishedOn ?? 0, data: job.data };
      }
    }
  }

  /** How far a reply has come. Undefined once its job is gone. */
  progress(name: string, id: string): Promise<JobProgress | undefined> {
    return this.with(name, async (queue) => {
      const state = await queue.getJobState(id);
      const job = await queue.getJob(id);
      if (!job) return undefined;
      const done = state === 'completed';
      const { lu61Consumer: own } = (job.returnvalue ?? {}) as { lu61Consumer?: unknown };
      return {
        queue: name,
        state,
        failures: Math.max(0, job.attemptsMade - Number(done)),
        reason: job.failedReason,
        consumedAt: done ? job.finishedOn : undefined,
        consumer: typeof own === 'string' ? own : job.processedBy,
      };
    });
  }

  /** Gives a failed job its attempts back, or removes it. Undefined if no queue has one with that id. */
  async settleFailed(
    id: string,
    action: 'replay' | 'discard',
  ): Promise<Pick<FailedJob, 'queue' | 'data'> | undefined> {
    for (const name of await this.names()) {
      const settled = await this.with(name, async (queue) => {
        const job = await queue.getJob(id);
        if (!job || !(await job.isFailed())) return undefined;
        await (action === 'replay' ? job.retry('failed', { resetAttemptsMade: true }) : job.remove());
        return { queue: name, data: job.data as unknown };
      });
      if (settled) return settled;
    }
    return undefined;
  }

  /**
   * BullMQ drops old jobs only when a new one finishes, and a queue's own keys never. A queue is empty once its last
   * consumed reply has been kept for long enough.
   */
  async sweep(): Promise<void> {
    this.#droppedTo.clear();
    await this.#eachQueue(async (name) => {
      // To clean a queue writes an event, even if it has nothing.
      if (await this.store.call((redis) => redis.exists(`${this.#prefixOf(name)}completed`)))
        await this.clean(name, 'completed', this.policy.retention);
      const gone = await this.store.call((redis) =>
        redis.eval(RETIRE_SCRIPT, 2, this.#prefixOf(name), KEY.replyQueues, name),
      );
      if (!gone) return void (await this.with(name, (queue) => queue.trimEvents(EVENTS_KEPT)));
      this.#forget(name);
      this.emit('retired', name);
    });
  }

  /** Makes room at the cost of consumed replies' data, and with `copies` of what starts show of waiting ones. */
  dropData(copies: boolean): Promise<void> {
    return this.#eachQueue(async (name) => {
      this.#droppedTo.set(name, await this.#drop(name, 'completed', this.#droppedTo.get(name)));
      if (copies) await this.#drop(name, 'wait');
    });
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

  #prefixOf(name: string): string {
    return `${this.store.prefix}:${name}:`;
  }

  async #eachQueue(work: (name: string) => Promise<void>): Promise<void> {
    const names = await this.names();
    while (names.length > 0) await Promise.all(names.splice(0, QUEUES_AT_ONCE).map(work));
  }

  /** Gives the time of completion that it has reached. */
  async #drop(name: string, state: 'completed' | 'wait', since = '0'): Promise<string> {
    for (let offset = 0; ; offset += DROP_PAGE) {
      const [seen, reached] = (await this.store.call((redis) =>
        redis.eval(DROP_SCRIPT, 1, this.#prefixOf(name), state, KEY.start(''), offset, since),
      )) as [number, string];
      if (seen < DROP_PAGE) return reached;
    }
  }

  #forget(name: string): void {
    this.#open
      .get(name)
      ?.close()
      .catch(() => undefined);
    this.#open.delete(name);
  }
}
