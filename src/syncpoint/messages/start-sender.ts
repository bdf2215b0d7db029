import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Link } from '../../core/link.js';
import { noteFailure } from '../../core/retry.js';
import { Wakeup } from '../../core/waiting.js';
import { Bracket, type SendSettings } from './bracket.js';
import type { Outbox, SendAttempt } from './ports.js';

/** How soon it notices work that nobody rang for: a delayed start, or one that another instance accepted. */
const POLL_MS = 200;
const ALLOCATE_MS = 1000;
const LOOK_AHEAD = 64;

interface StartSenderSettings extends SendSettings {
  /** The system has logged sessions, and starts go on those. */
  recoverable: boolean;
}

/** Takes one system's waiting messages to its sessions, as many at a time as there are sessions. */
export class StartSender {
  readonly #clock: Clock;
  readonly #wakeup: Wakeup;
  /** What has been read ahead. It is only a guess, since nothing is claimed until it has a session. */
  #ahead: SendAttempt[] = [];
  /** The ids of the starts that have been read and not yet sent or settled. */
  readonly #inHand = new Set<string>();
  readonly #shipping = new Set<Promise<void>>();
  #reading?: Promise<void>;
  #refused = false;
  #stopped = false;

  constructor(
    private readonly link: Link,
    private readonly outbox: Outbox,
    private readonly settings: StartSenderSettings,
  ) {
    this.#clock = settings.recovery.context.clock;
    this.#wakeup = new Wakeup(this.#clock);
  }

  start(): void {
    const stopWatching = this.link.onChange(() => this.wake());
    void this.#run().finally(stopWatching);
  }

  /** There may be work. */
  wake(): void {
    this.#wakeup.notify();
  }

  /** Resolves when what has been sent is answered. The rest stays in the outbox. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.wake();
    await Promise.all(this.#shipping);
  }

  /** Its holder releases it. */
  async openBracket(deadline: number, signal?: AbortSignal): Promise<Bracket> {
    const channel = await this.link.allocate({ recoverable: this.settings.recoverable, deadline, signal });
    try {
      return new Bracket(channel, this.settings);
    } catch (error) {
      channel.release();
      throw error;
    }
  }

  /** Leaves a message to the caller, who has a bracket for it, until the returned function is called. */
  reserve(id: string): () => void {
    this.#inHand.add(id);
    return () => {
      this.#inHand.delete(id);
      this.wake();
    };
  }

  async #run(): Promise<void> {
    while (!this.#stopped) {
      // After a refusal it gets a session before it reads, or it would read the same for as long as there is none.
      if (this.#ahead.length === 0 && !this.#refused) await this.#readAhead();
      else if (this.#ahead.length === LOOK_AHEAD / 2) void this.#readAhead();
      if ((this.#ahead.length > 0 || this.#refused) && (await this.#dispatch())) continue;
      this.#dropAhead();
      await this.#wakeup.sleep(POLL_MS);
    }
  }

  #readAhead(): Promise<void> {
    this.#reading ??= this.outbox
      .peek(LOOK_AHEAD, this.#inHand)
      .catch((error: unknown) => {
        noteFailure(this.settings.recovery.context, 'read queued starts', error);
        return [];
      })
      .then((sendAttempts) => {
        this.#reading = undefined;
        for (const sendAttempt of sendAttempts) {
          if (!this.#inHand.has(sendAttempt.id)) this.#ahead.push(sendAttempt);
          this.#inHand.add(sendAttempt.id);
        }
      });
    return this.#reading;
  }

  #dropAhead(): void {
    for (const { id } of this.#ahead) this.#inHand.delete(id);
    this.#ahead = [];
  }

  /** False if there is no session to be had. */
  async #dispatch(): Promise<boolean> {
    const bracket = await this.openBracket(this.#clock.now() + ALLOCATE_MS).catch(() => undefined);
    if (bracket && this.#refused && !this.#stopped) await this.#readAhead();
    this.#refused = !bracket;
    if (!bracket) return false;
    const sendAttempt = this.#stopped ? undefined : this.#ahead.shift();
    if (!sendAttempt) {
      bracket.release();
      return true;
    }
    const shipping = this.#ship(bracket, sendAttempt)
      .catch((error: unknown) => {
        const { logger, sysid } = this.settings.recovery.context;
        logger.error({ sysid, startId: sendAttempt.id }, `cannot send a start: ${messageOf(error)}`);
      })
      .finally(() => this.#shipping.delete(shipping));
    this.#shipping.add(shipping);
    return true;
  }

  async #ship(bracket: Bracket, sendAttempt: SendAttempt): Promise<void> {
    try {
      const { result } = await bracket.ship(sendAttempt);
      // Perhaps another instance was first, and then it has the next ones too.
      if (result === 'unsent') this.#dropAhead();
    } finally {
      this.#inHand.delete(sendAttempt.id);
      bracket.release();
      // Under a QUEUELIMIT this sender may have been refused its place in the queue for a session.
      if (this.#refused) this.wake();
    }
  }
}
