// Fetches one tpipe's callouts at one address. The tpipe carries nothing until a request is acknowledged, so each
// is acknowledged before its work begins.
import {
  isTimeout,
  RETURN_CODE,
  timerCode,
  type Output,
  type RequestFields,
} from '../../../../codecs/imsconnect/index.js';
import type { Address } from '../../../core/address.js';
import { toGatewayError } from '../../../core/errors.js';
import { Wakeup } from '../../../core/waiting.js';
import type { Connection } from '../connection.js';
import { hostError, statusError } from '../failures.js';
import type { Shared } from '../session.js';
import { askSignedOn, NOT_AUTHORISED_PAUSE_MS, TRIAL_WAIT_MS } from '../signed-on.js';
import { acknowledge, discard, fetchCallouts, leave } from './requests.js';

/** Finite, so that a dead connection is noticed. */
const WAIT_MS = 5000;
const RETRY_MS = { first: 25, longest: 1000 };

/** What a reader hands its requests to. */
export interface CalloutHandler {
  readonly hasRoom: boolean;
  /** Returns what begins the work, or undefined to refuse the request. */
  take(request: Output, token: Buffer, from: Address): (() => void) | undefined;
  onFetching(): void;
}

export class CalloutReader {
  /** Why it does not fetch. */
  trouble?: string = 'not connected yet';
  readonly #wakeup: Wakeup;
  readonly #stopped: Promise<void>;
  #connection?: Connection;
  #stopping = false;
  #full = false;
  #retryMs = RETRY_MS.first;

  constructor(
    private readonly shared: Shared,
    private readonly address: Address,
    private readonly tpipe: string,
    private readonly handler: CalloutHandler,
  ) {
    this.#wakeup = new Wakeup(shared.env);
    this.#stopped = this.#run();
  }

  /** A callout has ended. */
  roomMade(): void {
    if (this.#full) this.#wakeup.notify();
  }

  /** Closing the socket could lose a request that is on its way, so the host is asked to end the wait. */
  stop(): Promise<void> {
    if (!this.#stopping && this.#connection) void this.shared.dialler.cancelTimer(this.#connection);
    this.#stopping = true;
    this.#wakeup.notify();
    return this.#stopped;
  }

  async #run(): Promise<void> {
    const { dialler, logger, settings } = this.shared;
    while (!this.#stopping) {
      let pause = this.#retryMs;
      this.#retryMs = Math.min(pause * 2, RETRY_MS.longest);
      try {
        if (settings.signOn?.failure) throw settings.signOn.failure;
        await this.#read(await dialler.open(this.address));
      } catch (cause) {
        if (this.#stopping) return;
        const { message, condition } = toGatewayError(cause);
        if (condition === 'NOTAUTH' && !settings.signOn?.failure) pause = NOT_AUTHORISED_PAUSE_MS;
        if (message !== this.trouble)
          logger.warn({ system: settings.system, tpipe: this.tpipe }, `cannot fetch callouts: ${message}`);
        this.#report(message);
      }
      if (!this.#stopping) await this.#wakeup.sleep(pause);
    }
  }

  async #read(connection: Connection): Promise<void> {
    try {
      while (!this.#stopping) {
        this.#full = !this.handler.hasRoom;
        if (this.#full) await this.#wakeup.sleep(WAIT_MS);
        else if (!(await this.#fetch(connection))) return;
      }
    } finally {
      this.#full = false;
      connection.close();
    }
  }

  /** Whether the socket can be used again. */
  async #fetch(connection: Connection): Promise<boolean> {
    const { settings } = this.shared;
    this.#connection = connection;
    try {
      // After trouble the wait is short, to learn soon that fetching works.
      const first = await askSignedOn(settings, connection, (trial) =>
        fetchCallouts(
          settings,
          this.tpipe,
          trial || this.#stopping || this.trouble ? TRIAL_WAIT_MS : WAIT_MS,
        ),
      );
      const fetch = { ...first.request, timer: timerCode(WAIT_MS) };
      let { reply } = first;
      while (reply.kind === 'output') {
        const { verdict, begin } = this.#judge(fetch, reply);
        const next = connection.ask(verdict);
        begin?.();
        reply = await next;
      }
      if (!isTimeout(reply)) throw statusError(settings.system, reply);
      this.#report(undefined);
      return reply.returnCode === RETURN_CODE.timerSocketKept;
    } finally {
      this.#connection = undefined;
    }
  }

  #judge(fetch: RequestFields, request: Output): { verdict: RequestFields; begin?: () => void } {
    // Closing the socket leaves it with IMS, where a NAK would discard it.
    if (!request.token) throw hostError('output that is no callout came on its tpipe', 'not-sent');
    this.#report(undefined);
    if (this.#stopping || !this.handler.hasRoom) return { verdict: leave(fetch) };
    const begin = this.handler.take(request, request.token, this.address);
    return { verdict: begin ? acknowledge(fetch) : discard(fetch), begin };
  }

  #report(trouble: string | undefined): void {
    if (trouble === undefined) this.#retryMs = RETRY_MS.first;
    if (trouble === this.trouble) return;
    this.trouble = trouble;
    this.handler.onFetching();
  }
}
