// Starts, replies and idempotency keys.
import { ROOM_POLL_MS } from '../../queues/room.js';
import type { Message } from '../../queues/start-record.js';
import type { Health } from '../../queues/store.js';
import type { Consumer } from '../../queues/workers.js';
import { wallTime } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { noteFailure } from '../core/retry.js';
import { Timer } from '../core/timer.js';
import { finishesIn } from '../core/waiting.js';
import type { Takeover } from '../syncpoint/messages/receiver.js';
import type { SessionRecovery } from '../syncpoint/stsn/recovery.js';
import { readSecret } from '../config/secrets.js';
import type { System } from '../core/system.js';
import { suggestion } from '../config/validate.js';
import { watchClock } from './clock-step.js';
import type { MessagingContext, ReplyReader } from './context.js';
import type { MessageStore } from './message-store.js';
import { once, type KeyedCall } from './once.js';
import type { Bridge, Partner } from './partner.js';
import { CallFinder } from './payments/call-search.js';
import { StartFinder } from './payments/start-search.js';
import { Repairs } from './repairs.js';
import { Retriever } from './replies/retrieve.js';
import type { StartData } from './schemas.js';
import { dataOf } from './starts/start-data.js';
import { consumeStartJobs, sweepStartJobs } from './starts/start-jobs.js';
import { Starts, type UnitEndings } from './starts/starts.js';
import { startWebhook } from './replies/webhooks.js';

export type { ReplyReader } from './context.js';

/** How long shutdown waits for messages in flight. The rest are finished from the log when the gateway next starts. */
const DRAIN_MS = 5000;
const SWEEP_MS = 10 * 60_000;
const SHORTEST_SWEEP_MS = 500;

export class Messaging {
  readonly starts: Starts;
  readonly replies: Retriever;
  readonly repairs: Repairs;
  readonly startFinder: StartFinder;
  readonly callFinder: CallFinder;
  readonly context: MessagingContext;
  readonly #partners: ReadonlyMap<string, Partner>;
  readonly #consumers: Consumer[] = [];
  readonly #sweeper: Timer;
  readonly #stopClockWatch: () => void;
  readonly #roomWatch?: Timer;
  #sweeping = false;
  #closed = false;

  constructor(
    private readonly store: MessageStore,
    units: UnitEndings,
    baseDirectory: string,
  ) {
    const context = (this.context = store.context);
    const hooks = context.settings.replies.webhooks.map((hook) => ({
      hook,
      secret: readSecret(hook.secret, baseDirectory),
    }));
    this.#partners = store.partners;
    this.starts = new Starts(context, units, (sysid) => this.#partnerOf(sysid));
    this.replies = new Retriever(context);
    const data = (message: Message): StartData =>
      dataOf(message, this.#partners.get(message.start.sysid)?.system.page, context.readers);
    this.repairs = new Repairs(context, data);
    this.startFinder = new StartFinder(context, data);
    this.callFinder = new CallFinder(context);
    this.#consumers.push(...hooks.map(({ hook, secret }) => startWebhook(context, hook, secret)));
    const { starts, replies, idempotency } = context.settings;
    const every = Math.min(
      SWEEP_MS,
      starts.retention,
      starts.deadLetterRetention,
      replies.retention,
      idempotency.retention,
    );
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

  health(): Health {
    return this.context.store.health();
  }

  recovery(sysid: string): SessionRecovery {
    return this.store.partner(sysid).recovery;
  }

  /** Begins to deliver to the system. Call it before its link starts. */
  connect(system: System, bridge: Bridge): void {
    this.store.partner(system.name).connect(system, bridge);
  }

  /** Replaces the services whose copybooks decode replies. */
  useReaders(readers: readonly ReplyReader[]): void {
    this.context.readers = readers;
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

  /** Call it after the links have closed, and before the store does. */
  async close(): Promise<void> {
    await this.drain();
    this.#closed = true;
    this.#sweeper.clear();
    this.#stopClockWatch();
    this.#roomWatch?.clear();
    this.replies.close();
  }

  /** Removes what Redis cannot expire by itself. */
  async #sweep(): Promise<void> {
    const { starts, calls, queues, clock } = this.context;
    if (this.#sweeping) return;
    this.#sweeping = true;
    const returns = [...this.#partners.values()].map(({ returns }) => returns.sweep());
    await Promise.allSettled([
      starts.sweep(),
      calls.index.sweep(wallTime(clock)),
      queues.sweep(),
      sweepStartJobs(this.context),
      ...returns,
    ]);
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
