import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import type { Entry } from '../../core/log.js';
import type { Logger } from '../../core/logger.js';
import type { PrimaryRestart, StsnResponse } from '../../core/resync.js';
import { Timer } from '../../core/timer.js';
import type { HostLink } from '../../sna/index.js';
import type { Faults } from '../faults.js';
import type { Delivery, OutputQueue, OutputQueues } from '../ims/output-queues.js';
import { Bracket, type Turn } from './bracket.js';
import { SessionLog } from './session-log.js';
import { sendQueued } from './output.js';

const FIRST_RETRY_MS = 10;
const LAST_RETRY_MS = 320;
const ALLOCATE_WAIT_MS = 60_000;

/** What the sessions of one application share. */
export interface TerminalHost {
  readonly name: string;
  readonly link: HostLink;
  readonly queues: OutputQueues;
  readonly faults: Faults;
  readonly clock: Clock;
  readonly logger: Logger;
  /** Carries on a bracket by the application's own rules. */
  serve(bracket: Bracket, turn: Turn): Promise<void>;
  /** The queue of output for any session, if this one may take from it now. */
  sharedQueueFor(terminal: Terminal): OutputQueue | undefined;
}

/** The host's side of one LU6.1 session, across its restarts: its session log, its queue and its brackets. */
export class Terminal {
  readonly sessionLog: SessionLog;
  readonly queue: OutputQueue;
  /** When data traffic last began. Undefined while the session is known to be down. */
  startedAt?: number;
  coldAtNextBind = false;
  readonly #restarted = new WeakSet<Delivery>();
  #resynchronised = false;
  #sending = false;
  #retryMs = FIRST_RETRY_MS;
  readonly #retry: Timer;
  /** One bracket at a time, so that the session log changes in the order of the wire. */
  #lastBracket: Promise<unknown> = Promise.resolve();

  constructor(
    readonly host: TerminalHost,
    readonly name: string,
  ) {
    this.sessionLog = new SessionLog(`session/${host.name}/${name}`, host.queues);
    this.queue = host.queues.get(`session/${host.name}/${name}`);
    this.queue.onMessage(() => this.offerOutput());
    this.#retry = new Timer(host.clock);
  }

  /** The reply that the session restarts inside a bracket to send. After one restart it is ordinary output. */
  takeOwedReply(): Delivery | undefined {
    const reply = this.#owedReply();
    if (!reply || reply.taken) return undefined;
    reply.taken = true;
    this.#restarted.add(reply);
    return reply;
  }

  async bind(): Promise<PrimaryRestart> {
    this.stop();
    // Wait for running programs: STSN would report their input as not received, and it might then commit.
    if (this.sessionLog.logged) await this.#lastBracket;
    this.#lastBracket = Promise.resolve();
    if (this.coldAtNextBind) await this.sessionLog.forget();
    this.coldAtNextBind = false;
    await this.host.queues.store.settled();
    const { restart, conversation } = this.sessionLog;
    if (!restart.hasNumbers) return restart;
    return { ...restart, inBracket: this.#owedReply() ? 'sending' : conversation && 'receiving' };
  }

  async settle(response: StsnResponse | undefined): Promise<void> {
    if (response?.secToPri.result === 'invalid') {
      this.host.logger.warn({ session: this.name }, 'the partner does not know the number of its last input');
    }
    await this.sessionLog.settle(this.host.link.describe(this.name)?.logged ?? false, response);
    this.resynchronised();
  }

  resynchronised(): void {
    this.#resynchronised = true;
  }

  quiesced(): void {
    this.watch(this.write(this.sessionLog.quiesced()));
  }

  started(): void {
    this.startedAt = this.host.clock.now();
    this.offerOutput();
  }

  stop(): void {
    this.#resynchronised = false;
    this.startedAt = undefined;
    this.#endPause();
  }

  cut(): void {
    this.stop();
    this.host.link.dropLink(this.name);
  }

  /** Serves a bracket that the partner began, or that a restart reopened. */
  attach(channel: Channel): void {
    void this.#run(channel, (bracket) =>
      this.host.serve(bracket, channel.resumed === 'sending' ? 'send' : 'receive'),
    ).then(() => {
      // Like IMS, it tries refused output again when it has had input.
      this.#endPause();
      this.offerOutput();
    });
  }

  /** The queue that holds this session's next asynchronous output. */
  nextQueue(): OutputQueue | undefined {
    return this.queue.peek() ? this.queue : this.host.sharedQueueFor(this);
  }

  offerOutput(): void {
    if (this.#sending || this.#retry.isSet || this.startedAt === undefined || !this.nextQueue()) return;
    this.#sending = true;
    void this.#bid().then((refused) => {
      this.#sending = false;
      if (refused) return this.#retryLater();
      this.#retryMs = FIRST_RETRY_MS;
      this.offerOutput();
    });
  }

  /** For a write that nothing waits for. A failure cuts the link. */
  watch(written: Promise<void>): void {
    written.catch((error: unknown) => this.#fail(error));
  }

  write(entries: readonly Entry[]): Promise<void> {
    return this.host.queues.store.write(entries);
  }

  #owedReply(): Delivery | undefined {
    return [...this.queue.messages].find(
      (reply) => reply.envelope?.synchronous && !this.#restarted.has(reply),
    );
  }

  /** Resolves to whether the attempt failed. */
  async #bid(): Promise<boolean> {
    const { link, clock } = this.host;
    let channel: Channel;
    try {
      channel = await link.allocate({ session: this.name, deadline: clock.now() + ALLOCATE_WAIT_MS });
    } catch {
      // The session is still busy, or it has ended.
      if (!link.describe(this.name)) this.startedAt = undefined;
      return true;
    }
    const { refused, lost } = await this.#run(channel, async (bracket) => {
      if ((await sendQueued(bracket)) === 'receive') await this.host.serve(bracket, 'receive');
    });
    return refused || lost;
  }

  #endPause(): void {
    this.#retry.clear();
  }

  #retryLater(): void {
    if (this.startedAt === undefined) return;
    this.#retry.after(this.#retryMs, () => this.offerOutput());
    this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS);
  }

  #run(channel: Channel, work: (bracket: Bracket) => Promise<void>): Promise<Bracket> {
    const bracket = new Bracket(channel, this);
    const done = this.#lastBracket.then(async () => {
      try {
        if (this.#resynchronised) await work(bracket);
      } catch (error) {
        this.#fail(error);
      }
      channel.release();
      return bracket;
    });
    this.#lastBracket = done;
    return done;
  }

  #fail(error: unknown): void {
    this.host.logger.error({ system: this.host.name, session: this.name }, messageOf(error));
    this.cut();
  }
}
