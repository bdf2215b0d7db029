// A store that has gone back in time has starts that the host may have run since. They are put in doubt.
import type { Transaction } from '../../queues/batch-script.js';
import { KEY } from '../../queues/keys.js';
import type { Progress } from '../../queues/progress.js';
import {
  countRestored,
  isUnfinished,
  markJobs,
  restoredStarts,
  unfinishedStarts,
} from '../../queues/restored.js';
import { leaderOf, type StartGroup, type State } from '../../queues/start-record.js';
import { noteFailure } from '../core/retry.js';
import { Timer } from '../core/timer.js';
import { doubtOpenUnits } from './unit-outcomes.js';
import type { MessagingContext } from './context.js';
import type { Restored } from './schemas.js';
import { inDoubtAfterRestore } from './starts/verdicts.js';

const POLL_MS = 1000;
const AT_ONCE = 100;
/** How many new starts are remembered. Any more are treated as possibly restored, which is safe. */
const MOST_NEW = 100_000;

/** What the guard asks of each system. */
export interface ResyncProgress {
  /** When the first of its recoverable sessions resynchronised. */
  firstAt?: number;
  /** Some of its recoverable sessions have not resynchronised yet. */
  awaited: boolean;
  /** Its link has tried and failed. */
  failed: boolean;
}

type Context = Pick<
  MessagingContext,
  'store' | 'starts' | 'queues' | 'clock' | 'logger' | 'settings' | 'watch'
>;

export class RestoreGuard {
  /** Undefined while no start waits because the store went back. */
  restored?: Restored;
  readonly #systems = new Map<string, () => ResyncProgress>();
  /** The starts that callers have made on this connection to Redis, which no earlier process can have sent. */
  readonly #new = new Set<string>();
  readonly #startedAt: number;
  /** The sessions that have resynchronised since starts were last put in doubt on this connection. */
  #sinceHold?: Set<string>;
  /** Redis has been looked at since it last connected, and has no mark of a restore. */
  #trusted = false;
  #checking?: Promise<void>;
  /** Rises whenever Redis must be checked again, so that the result of a check that began earlier is ignored. */
  #doubts = 0;
  readonly #timer: Timer;
  #closed = false;

  constructor(
    private readonly context: Context,
    private readonly progress: Progress,
  ) {
    this.#startedAt = context.clock.now();
    this.#timer = new Timer(context.clock);
    for (const event of ['up', 'down'] as const) context.store.on(event, () => this.#reconnected());
  }

  /** Looks for the mark of a restore, now and then every second. It never rejects. */
  async watch(): Promise<void> {
    if (!this.context.store.target) return;
    await this.#check().catch((error: unknown) => noteFailure(this.context, 'look for a restore', error));
    if (!this.#closed) this.#timer.after(POLL_MS, () => void this.watch());
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#timer.clear();
    return this.progress.close();
  }

  /** `resyncProgress` tells how far the system's sessions have come. */
  add(sysid: string, resyncProgress: () => ResyncProgress): void {
    this.#systems.set(sysid, resyncProgress);
  }

  /** Why this job's start must begin in doubt, if it must. */
  async doubtAbout(job: string): Promise<string | null> {
    await this.checked();
    return this.context.store.call((redis) => redis.hget(KEY.restoredJobs, job));
  }

  /** Adds its part to the write that stores a start. A job may be older than the process, so its start is not new. */
  admit(
    id: string,
    job: string | undefined,
    status: string,
    write: Transaction = { commands: [] },
  ): Transaction {
    const { guards = [], commands } = write;
    if (job === undefined) this.#noteNew(id);
    else if (status === 'indoubt')
      return { guards, commands: [...commands, ['HDEL', KEY.restoredJobs, job]] };
    else return { guards: [...guards, [false, 'HGET', KEY.restoredJobs, job]], commands };
    return write;
  }

  #noteNew(id: string): void {
    const undecided =
      !this.#trusted || [...this.#systems.values()].some((resyncProgress) => resyncProgress().awaited);
    if (!undecided) this.#new.clear();
    else if (this.#new.size < MOST_NEW) this.#new.add(id);
  }

  /** Resolves once no start is left that is about to be put in doubt. */
  async checked(): Promise<void> {
    while (!this.#trusted) await this.#check();
  }

  /** An old start waits for the sessions that could show that it has been sent already. */
  maySend(sysid: string, id: string): boolean {
    if (this.#new.has(id)) return true;
    if (!this.#trusted) return false;
    const { clock, settings } = this.context;
    const since = this.#systems.get(sysid)?.().firstAt ?? this.#startedAt;
    if (clock.now() >= since + settings.starts.resyncWait) return true;
    return [...this.#systems].every(([name, resyncProgress]) => {
      const { awaited, failed } = resyncProgress();
      return !awaited || (failed && name !== sysid);
    });
  }

  /** A start is about to leave. */
  sending(): void {
    if (this.#trusted) this.progress.advance();
  }

  /** A session's log is about to be put right. `behind` says how it differed from the partner's, if it did. */
  async resynchronised(session: string, behind?: string): Promise<void> {
    // A session that has sent nothing since starts were last put in doubt can only report the same restore again.
    if (behind !== undefined && (this.#sinceHold?.has(session) ?? true)) await this.#wentBack(behind);
    this.#sinceHold?.add(session);
  }

  /** Resolves when the mark is durable. Whichever instance sees it does the rest. */
  async #wentBack(reason: string): Promise<void> {
    this.#distrust();
    await this.context.store.write({ commands: [['SET', KEY.restored, reason]] });
    this.#distrust();
    this.#sinceHold = new Set();
    this.checked().catch(() => undefined); // `watch` tries again
  }

  #distrust(): void {
    this.#trusted = false;
    this.#doubts++;
  }

  #reconnected(): void {
    this.#distrust();
    this.#new.clear();
    this.#sinceHold = undefined;
  }

  #check(): Promise<void> {
    return (this.#checking ??= this.#look().finally(() => (this.#checking = undefined)));
  }

  async #look(): Promise<void> {
    const { store, starts } = this.context;
    const doubts = this.#doubts;
    const lost = this.#trusted ? undefined : await this.progress.lost();
    if (lost) {
      const reason = 'Redis lacks writes that it once had';
      await store.write({ commands: [['SETNX', KEY.restored, reason], lost] });
    }
    const mark = await store.call((redis) => redis.get(KEY.restored));
    if (mark !== null) await this.#hold(mark);
    const count = await countRestored(store);
    const [first] = count > 0 ? await starts.entries(await restoredStarts(store, 1), 'state') : [];
    this.restored = first && { starts: count, reason: first.state.error?.message ?? '' };
    if (doubts === this.#doubts) this.#trusted = true;
  }

  async #hold(mark: string): Promise<void> {
    const { store, starts, queues, logger, watch } = this.context;
    this.#trusted = false;
    this.#sinceHold ??= new Set();
    const reason = `the gateway's store went back in time (${mark}), so the host may have run this already`;
    // Jobs first: one that becomes a start meanwhile is then found among the starts.
    const jobs = await markJobs(store, queues, reason);
    const ids = (await unfinishedStarts(store)).filter((id) => !this.#new.has(id));
    const doubt = (startGroup: StartGroup): State | undefined =>
      isUnfinished(startGroup.state) && !this.#new.has(leaderOf(startGroup).id)
        ? inDoubtAfterRestore(startGroup, reason)
        : undefined;
    for (let at = 0; at < ids.length; at += AT_ONCE)
      await Promise.all(ids.slice(at, at + AT_ONCE).map((id) => starts.change(id, doubt)));
    await doubtOpenUnits(store, reason);
    await store.write({ commands: [['DEL', KEY.restored]] });
    for (const id of ids) watch.changed(id);
    const message =
      'the store went back in time: what was queued before is in doubt, and waits for an operator';
    if (ids.length + jobs > 0) logger.error({ reason: mark, starts: ids.length, jobs }, message);
  }
}
