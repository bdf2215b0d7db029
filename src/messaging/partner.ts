import { newId } from '../../queues/ids.js';
import { RedisLog } from '../../queues/redis-log.js';
import { GatewayError, messageOf } from '../core/errors.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel, LinkStatus } from '../core/link.js';
import { noteFailure } from '../core/retry.js';
import { carryingStarts } from '../protocols/private-starts/index.js';
import { StartSender } from '../syncpoint/messages/start-sender.js';
import { isUnitAttempt } from '../syncpoint/stsn/logged-channel.js';
import type { DeliveryStore, Output } from '../syncpoint/messages/ports.js';
import { receiveOutput, type Takeover } from '../syncpoint/messages/receiver.js';
import { SessionRecovery } from '../syncpoint/stsn/recovery.js';
import { toBase64 } from '../config/records.js';
import { keepVerdict } from './unit-verdicts.js';
import type { System } from '../core/system.js';
import type { MessagingContext } from './context.js';
import { StartOutbox } from './starts/outbox.js';
import { ReplyRouter } from './replies/reply-router.js';
import { Resender } from './starts/resender.js';
import type { ResyncProgress } from './restore-guard.js';
import { Returns } from './replies/returns.js';
import { StartShipper } from './starts/shipped-starts.js';
import { explainRefusal } from './starts/start-flows.js';

/** How long a host may hold a session for output without sending any. */
const OUTPUT_PATIENCE_MS = 60_000;

/** Passes output on to another system. What it returns is for the reply queues. */
export type Bridge = (output: Output) => Promise<Output | undefined>;

interface Connection {
  system: System;
  bridge: Bridge;
  sender: StartSender;
  router: ReplyRouter;
  shipper: StartShipper;
  resender: Resender;
}

/** The asynchronous traffic with one system. Its recovery exists first, because its link is made with it. */
export class Partner {
  readonly recovery: SessionRecovery;
  readonly outbox: StartOutbox;
  readonly returns: Returns;
  #connection?: Connection;
  /** Starts that count towards QUEUELIMIT, though Redis does not have them yet. */
  #admitting = 0;
  /** The link is up and has resynchronised. This spares each start a look at every session. */
  #steady = false;

  constructor(
    private readonly context: MessagingContext,
    readonly sysid: string,
  ) {
    const { store, clock, logger } = context;
    this.returns = new Returns(
      context,
      sysid,
      () => this.#connection?.system.link,
      () => this.recovery.closed,
    );
    this.outbox = new StartOutbox(
      context,
      sysid,
      this.returns,
      () => this.#connection?.sender.wake(),
      (startGroup, channel) => this.#connected.shipper.send(startGroup, channel),
      () => this.system,
    );
    const deliveries: DeliveryStore = {
      settle: (attempt, verdict) =>
        isUnitAttempt(attempt) ? keepVerdict(store, attempt, verdict) : this.outbox.settle(attempt, verdict),
      decision: (attempt) => this.outbox.decision(attempt),
      resynchronised: (session, behind) => context.guard.resynchronised(`${sysid} ${session}`, behind),
      relay: async (output) => {
        const left = await this.#connected.bridge(output);
        if (left) await this.#connected.router.relay(left);
      },
    };
    this.recovery = new SessionRecovery({ sysid, log: new RedisLog(store), deliveries, clock, logger });
  }

  get system(): System {
    return this.#connected.system;
  }

  get sender(): StartSender {
    return this.#connected.sender;
  }

  connect(system: System, bridge: Bridge): void {
    const sender = new StartSender(carryingStarts(system), this.outbox, {
      recovery: this.recovery,
      recoverable: system.settings.recoverableSessions > 0,
      timeout: this.context.settings.starts.timeout,
      explain: (refusal) => explainRefusal(refusal, system.page),
    });
    const answered = (attempt: string): Promise<void> => this.outbox.settle(attempt, { result: 'delivered' });
    const router = new ReplyRouter(this.context, system, answered);
    const shipper = new StartShipper(this.context, system, router, () => this.recovery.closed);
    const resender = new Resender(this.context, system, sender, shipper, this.outbox);
    this.#connection = { system, bridge, sender, shipper, resender, router };
    this.#steady = false;
    system.link.onChange(() => (this.#steady = false));
    if (!this.context.store.target) return;
    if (system.rules.settlesStarts === 'stsn')
      this.context.guard.add(this.sysid, () => this.#resyncProgress());
    sender.start();
    resender.start();
    const logged = system.link.status().sessions.filter(({ recoverable }) => recoverable);
    void this.recovery.catchUp(logged.map(({ name }) => name));
    void this.returns.resume();
  }

  /** Never rejects: what it could not store is still the host's. */
  async receive(channel: Channel, takeover?: Takeover): Promise<void> {
    const settings = {
      recovery: this.recovery,
      patience: OUTPUT_PATIENCE_MS,
      newId,
      hasRoom: (size: number) => this.hasRoom(size),
    };
    await receiveOutput(channel, settings, takeover).catch((error: unknown) => {
      const facts = { sysid: this.sysid, session: channel.session };
      this.context.logger.error(facts, `cannot receive output: ${messageOf(error)}`);
    });
  }

  /** Whether output of this size in base64 may be acknowledged. */
  hasRoom(size: number): boolean {
    if (this.context.room.admit(size)) return true;
    const why = `Redis is too near its maxmemory, so ${this.sysid} keeps it until replies are consumed`;
    noteFailure(this.context, 'store output', new GatewayError('unavailable', why));
    return false;
  }

  storeUnsolicited({ headers, records }: Pick<DataFlow, 'headers' | 'records'>): Promise<void> {
    return this.#connected.router.relay({
      id: newId(),
      headers: [...headers],
      records: toBase64(records),
      stray: true,
    });
  }

  /** Refuses a start that is not to be queued locally, if it would have to wait for long. Otherwise runs `store`. */
  async admit<Result>(store: () => Promise<Result>): Promise<Result> {
    const { settings } = this.system;
    const { queuelimit } = settings;
    if (this.#steady && queuelimit === undefined) return store();
    const { up, sessions, failure } = this.#readStatus();
    const sysiderr = (why: string): GatewayError =>
      new GatewayError('unavailable', `${this.sysid} cannot take the start: ${why}`, {
        condition: 'SYSIDERR',
      });
    if (!up) throw sysiderr(failure?.error.message ?? 'its link is down');
    const logged = settings.recoverableSessions > 0;
    const free = sessions.filter(({ state, recoverable }) => state === 'free' && (recoverable || !logged));
    const ahead = this.#admitting++ - free.length;
    try {
      const waits = queuelimit !== undefined && ahead >= 0;
      if (waits && ahead + (await this.context.starts.backlog(this.sysid)) >= queuelimit) {
        throw sysiderr(`no session is free, and its QUEUELIMIT of ${queuelimit} is reached`);
      }
      return await store();
    } finally {
      this.#admitting--;
    }
  }

  /** Finishes what is on the wire, and hands over what the logs hold. */
  async drain(): Promise<void> {
    await Promise.all([this.#connection?.sender.stop(), this.#connection?.resender.stop()]);
    await this.recovery.idle();
  }

  #resyncProgress(): ResyncProgress {
    const firstAt = this.recovery.firstResynchronisedAt;
    if (this.#steady) return { firstAt, awaited: false, failed: false };
    const { awaited, failure } = this.#readStatus();
    return { firstAt, awaited, failed: failure !== undefined };
  }

  /** Looks at every session, and notes whether the link is steady. */
  #readStatus(): Pick<LinkStatus, 'up' | 'sessions' | 'failure'> & { awaited: boolean } {
    const { up, sessions, failure } = this.system.link.status();
    const awaited = sessions.some(
      ({ name, recoverable }) => recoverable && !this.recovery.hasResynchronised(name),
    );
    this.#steady = up && !awaited;
    return { up, sessions, failure, awaited };
  }

  get #connected(): Connection {
    if (this.#connection) return this.#connection;
    throw new GatewayError('unavailable', `${this.sysid} is not connected yet`, { condition: 'SYSIDERR' });
  }
}
