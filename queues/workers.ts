import { setTimeout as sleep } from 'node:timers/promises';
import {
  UnrecoverableError,
  Worker,
  type Job,
  type JobJson,
  type Processor,
  type WorkerOptions,
} from 'bullmq';
import { GatewayError, messageOf } from '../src/core/errors.js';
import { noteFailure, type RetryContext } from '../src/core/retry.js';
import { connect, serverOf, type Client, type RedisTarget } from './connection.js';
import type { Store } from './store.js';

const CLOSE_MS = 3000;
/** An idle worker asks for a job at least every ten seconds. */
const STUCK_MS = 12_000;
const WATCH_MS = 1000;
/** A lock lasts this many times as long as a recent job took to arrive, within reason. */
const LOCK_MARGIN = 4;
const LONGEST_LOCK_MS = 300_000;
/** More bytes than this in a second mean that a job is arriving, and not only answers to polls. */
const ARRIVING_BYTES = 16 * 1024;

const ignore = (): void => undefined;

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

interface Hooks {
  /** Where Redis's failures are logged and counted. BullMQ tries again whatever they are. */
  report?: RetryContext;
  /** Sees a job's data before it is parsed, and throws to fail the job. */
  screen?: (json: string) => void;
}

/** BullMQ's worker, which can wait for ever on a master that froze and was replaced. */
class WatchedWorker extends Worker {
  /** Called each time that Redis has answered a request for a job. */
  onPolled?: () => void;
  screen?: Hooks['screen'];
  /** Why `screen` refused a job. */
  readonly refusals = new WeakMap<Job, string>();
  #longLocksUntil = 0;

  /** A job is locked before it is fetched. A large one on a slow link would lose its lock on the way, every time. */
  fitLocksTo({ processedOn = Date.now() }: Job): void {
    const needed = Math.min(LOCK_MARGIN * (Date.now() - processedOn), LONGEST_LOCK_MS);
    if (needed < (this.opts.lockDuration ?? 0) && performance.now() < this.#longLocksUntil) return;
    this.opts.lockDuration = Math.max(needed, QUICK_RECOVERY.lockDuration);
    this.#longLocksUntil = performance.now() + LOCK_MARGIN * needed;
  }

  override extendJobLocks(ids: string[], tokens: string[], duration: number): Promise<string[]> {
    return super.extendJobLocks(ids, tokens, this.opts.lockDuration ?? duration);
  }

  /** The steps that `close` never reaches once it hangs. */
  abandon(): void {
    void Promise.allSettled([this.close(true), this.lockManager.close(), this.backend.close(true)]);
    void this.backend.disconnectBlocking(false).catch(ignore);
  }

  protected override createJob(json: JobJson, id: string): Job {
    try {
      this.screen?.(json.data);
    } catch (error) {
      const job = super.createJob({ ...json, data: '{}' }, id);
      this.refusals.set(job, messageOf(error));
      return job;
    }
    return super.createJob(json, id);
  }

  protected override async moveToActive(token: string, name?: string): Promise<Job> {
    const job = await super.moveToActive(token, name);
    this.onPolled?.();
    return job;
  }
}

/** One worker with its connection. */
class Shift {
  readonly #connection: Client;
  readonly #start: () => void;
  #worker?: WatchedWorker;
  #ending = false;
  #inHand = 0;
  #lastSign = performance.now();
  #bytesRead = 0;

  constructor(
    target: RedisTarget,
    name: string,
    options: Partial<WorkerOptions>,
    process: Processor,
    { report, screen }: Hooks,
  ) {
    const connection = (this.#connection = connect(target, 'patient'));
    const alive = (): void => void (this.#lastSign = performance.now());
    const counted: Processor = async (job, token) => {
      this.#inHand++;
      this.#worker?.fitLocksTo(job);
      try {
        const refusal = this.#worker?.refusals.get(job);
        if (refusal !== undefined) throw new UnrecoverableError(refusal);
        return (await process(job, token)) as unknown;
      } finally {
        this.#inHand--;
        alive();
      }
    };
    const failed = ({ message }: Error): void => {
      if (report && !this.#ending)
        noteFailure(report, 'take jobs', new GatewayError('unavailable', `${name}: ${message}`));
    };
    connection.on('error', ignore);
    this.#start = () => {
      this.#worker = new WatchedWorker(name, counted, { ...QUICK_RECOVERY, ...options, connection });
      Object.assign(this.#worker.on('error', failed), { onPolled: alive, screen });
      alive();
    };
    // A worker that is made before its connection is ready fails for good if the first attempt does.
    connection.once('ready', this.#start);
  }

  /** To be asked once a second. */
  isStuck(): boolean {
    const before = this.#bytesRead;
    this.#bytesRead = serverOf(this.#connection)?.stream?.bytesRead ?? 0;
    if (this.#bytesRead - before > ARRIVING_BYTES) this.#lastSign = performance.now();
    return this.#inHand === 0 && performance.now() - this.#lastSign > STUCK_MS;
  }

  async finish(): Promise<void> {
    this.#ending = true;
    await Promise.race([this.#worker?.close().catch(ignore), sleep(CLOSE_MS, undefined, { ref: false })]);
  }

  abandon(): void {
    this.#ending = true;
    // A connection that is being closed can still become ready, and would start a worker that nobody stops.
    this.#connection.off('ready', this.#start);
    this.#worker?.abandon();
    this.#connection.disconnect();
  }
}

/** Outlasts any outage of Redis: a worker that has stopped asking for jobs is replaced. */
export function consume(
  store: Store,
  name: string,
  concurrency: number,
  process: Processor,
  hooks: Hooks = {},
): Consumer {
  const { target, prefix } = store;
  if (!target || target.standIn) return { close: () => Promise.resolve() };
  const begin = (): Shift => new Shift(target, name, { prefix, concurrency }, process, hooks);
  let shift = begin();
  const watchdog = setInterval(() => {
    if (!shift.isStuck() || !store.health().up) return;
    shift.abandon();
    shift = begin();
  }, WATCH_MS).unref();
  return {
    async close() {
      clearInterval(watchdog);
      if (store.health().up) await shift.finish();
      shift.abandon();
    },
  };
}
