// The asynchronous side of the gateway: starts, replies, and all else that rests on Redis.
import { openStore, type OpenStore } from '../../queues/open-store.js';
import { progressFiles } from '../../queues/private/progress-files.js';
import { Progress } from '../../queues/progress.js';
import { ReplyQueues } from '../../queues/reply-queues.js';
import { Room, ROOM_POLL_MS } from '../../queues/room.js';
import { StartStore } from '../../queues/start-store.js';
import type { Health } from '../../queues/store.js';
import type { Consumer } from '../../queues/workers.js';
import { GatewayError } from '../core/errors.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { noteFailure } from '../core/retry.js';
import { Timer } from '../core/timer.js';
import { finishesIn } from '../core/waiting.js';
import type { Takeover } from '../syncpoint/messages/receiver.js';
import type { SessionRecovery } from '../syncpoint/stsn/recovery.js';
import { readSecret } from '../config/secrets.js';
import { Backups } from '../operator/backups.js';
import type { System } from '../core/system.js';
import { suggestion } from '../config/validate.js';
import { watchClock } from './clock-step.js';
import type { MessagingContext } from './context.js';
import { once, type KeyedCall } from './once.js';
import { Partner } from './partner.js';
import { Repairs } from './repairs.js';
import { RestoreGuard } from './restore-guard.js';
import { Retriever } from './replies/retrieve.js';
import { redisTarget } from './settings.js';
import { consumeStartJobs, sweepStartJobs } from './starts/start-jobs.js';
import { Starts } from './starts/starts.js';
import { Watch } from './watch.js';
import { startWebhook } from './replies/webhooks.js';

export type { ReplyReader } from './context.js';

/** What is not finished by then is finished from the log, after the next start. */
const DRAIN_MS = 5000;
const SWEEP_MS = 10 * 60_000;
const SHORTEST_SWEEP_MS = 500;

interface AsyncOptions extends Pick<
  MessagingContext,
  'settings' | 'clock' | 'logger' | 'monitor' | 'services' | 'bridge' | 'backedOut'
> {
  dataDirectory: string;
  /** Where the configuration's relative paths start. */
  baseDirectory: string;
}

export class Messaging {
  readonly starts: Starts;
  readonly replies: Retriever;
  readonly repairs: Repairs;
  readonly backups: Backups;
  readonly #partners = new Map<string, Partner>();
  readonly #consumers: Consumer[] = [];
  readonly #sweeper: Timer;
  readonly #stopClockWatch: () => void;
  readonly #roomWatch?: Timer;
  #sweeping = false;
  #closed = false;

  constructor(
    readonly context: MessagingContext,
    private readonly redisInUse: OpenStore,
    webhooks: Consumer[],
  ) {
    this.starts = new Starts(context, (sysid) => this.#partnerOf(sysid));
    this.replies = new Retriever(context);
    this.repairs = new Repairs(context, (sysid) => this.#partners.get(sysid)?.system.page);
    this.backups = new Backups(redisInUse, context.clock);
    this.#consumers.push(...webhooks);
    const { starts, replies } = context.settings;
    const every = Math.min(SWEEP_MS, starts.retention, starts.deadLetterRetention, replies.retention);
    this.#sweeper = new Timer(context.clock).every(
      Math.max(every, SHORTEST_SWEEP_MS),
      () => void this.#sweep(),
    );
    this.#stopClockWatch = watchClock(context, () => this.#partners.keys());
    if (context.store.target?.standIn) return;
    const makeRoom = (): void =>
      void context.room.poll().catch((error: unknown) => noteFailure(context, 'make room in Redis', error));
    this.#roomWatch = new Timer(context.clock).every(ROOM_POLL_MS, makeRoom);
  }

  /** What a consumer needs. */
  get redis(): { url?: string; prefix: string } {
    return { url: this.redisInUse.url, prefix: this.context.store.prefix };
  }

  health(): Health {
    return this.context.store.health();
  }

  /** For the system's recoverable sessions. Ask before making its link. */
  recovery(sysid: string): SessionRecovery {
    const partner = this.#partners.get(sysid) ?? new Partner(this.context, sysid);
    this.#partners.set(sysid, partner);
    return partner.recovery;
  }

  /** Begins to deliver to the system. Call it before its link starts. */
  connect(system: System): void {
    this.recovery(system.name);
    this.#partnerOf(system.name).connect(system);
  }

  /** Begins to take jobs from `lu61-starts`. Call it once every system is connected and its link has started. */
  takeJobs(): void {
    this.#consumers.push(consumeStartJobs(this.context, this.starts));
  }

  /** Call it when another instance has gone: it may have been the only one to fetch some replies. */
  resumeReading(): void {
    for (const partner of this.#partners.values()) void partner.returns.resume();
  }

  /** Takes a channel on which the host sends output, and releases it. It never rejects. */
  receive(sysid: string, channel: Channel, takeover?: Takeover): Promise<void> {
    return this.#partnerOf(sysid).receive(channel, takeover);
  }

  /** Whether output of this many bytes can be stored now. */
  hasRoom(sysid: string, bytes: number): boolean {
    return this.health().up && this.#partnerOf(sysid).hasRoom(Math.ceil((bytes * 4) / 3));
  }

  /** Puts output into `lu61-unrouted`. The host may be acknowledged once this resolves. */
  async storeUnsolicited(sysid: string, output: Pick<DataFlow, 'headers' | 'records'>): Promise<void> {
    await this.#partnerOf(sysid).storeUnsolicited(output);
  }

  once<Answer>(call: KeyedCall<Answer>): Promise<Answer> {
    return once(this.context, call, () => this.#closed);
  }

  /** Stops taking work, ends all waiting, and finishes what is on the wire. Call it before the links close. */
  async drain(): Promise<void> {
    // A caller whose start is on the wire gets the host's answer before its waiting is ended.
    const settled = this.#settle().then(() => this.context.watch.drain());
    await Promise.all([...this.#consumers.splice(0).map((consumer) => consumer.close()), settled]);
  }

  /** Call it after the links have closed. */
  async close(): Promise<void> {
    await this.drain();
    this.#closed = true;
    this.#sweeper.clear();
    this.#stopClockWatch();
    this.#roomWatch?.clear();
    for (const { recovery } of this.#partners.values()) recovery.close();
    await this.context.guard.close();
    this.replies.close();
    this.context.queues.close();
    await this.redisInUse.close();
  }

  /** Removes what Redis cannot expire by itself. */
  async #sweep(): Promise<void> {
    const { starts, queues } = this.context;
    if (this.#sweeping) return;
    this.#sweeping = true;
    const returns = [...this.#partners.values()].map(({ returns }) => returns.sweep());
    await Promise.allSettled([starts.sweep(), queues.sweep(), sweepStartJobs(this.context), ...returns]);
    this.#sweeping = false;
  }

  async #settle(): Promise<void> {
    const drained = Promise.all([...this.#partners.values()].map((partner) => partner.drain()));
    if (this.health().up) await finishesIn(this.context.clock, DRAIN_MS, drained);
  }

  #partnerOf(sysid: string): Partner {
    const partner = this.#partners.get(sysid.toUpperCase());
    if (partner) return partner;
    const message = `sysid: there is no such system${suggestion(sysid, this.#partners.keys())}`;
    throw new GatewayError('not-found', message, { condition: 'SYSIDERR', field: 'sysid' });
  }
}

/** Does not fail for want of Redis: what needs it then answers that it is unavailable, and why. */
export async function startMessaging({
  dataDirectory,
  baseDirectory,
  ...given
}: AsyncOptions): Promise<Messaging> {
  const { settings, clock, logger } = given;
  const hooks = settings.replies.webhooks.map((hook) => ({
    hook,
    secret: readSecret(hook.secret, baseDirectory),
  }));
  const redis = await openStore(redisTarget(settings.redis, baseDirectory), dataDirectory, logger);
  const { store } = redis;
  const queues = new ReplyQueues(store, settings.replies);
  const parts = {
    ...given,
    store,
    starts: new StartStore(store, clock, settings.starts),
    queues,
    room: new Room(store, queues),
    watch: new Watch(clock),
  };
  const marks = redis.directory === undefined ? undefined : progressFiles(dataDirectory, logger);
  const context: MessagingContext = {
    ...parts,
    guard: new RestoreGuard(parts, new Progress(store, clock, marks)),
  };
  await context.guard.watch();
  return new Messaging(
    context,
    redis,
    hooks.map(({ hook, secret }) => startWebhook(context, hook, secret)),
  );
}
