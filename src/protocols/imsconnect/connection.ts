// One socket to IMS Connect. Messages have no ids, so only strict turns tie an answer to its request.
import {
  buildRequest,
  F1,
  parseReply,
  ReplyFramer,
  RETURN_CODE,
  TIMER,
  timerMilliseconds,
  type Reply,
  type RequestFields,
} from '../../../codecs/imsconnect/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import type { ByteStream, Clock } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { socketError } from './failures.js';
import type { ImsConnectSettings } from './settings.js';
import { SocketTap } from './tap.js';

/** We wait this much longer than the host's timer, so that the host speaks first unless the network is dead. */
const MARGIN_MS = 3000;

/** A `GatewayError` means that the socket is gone. */
export type Answer = Reply | GatewayError;

export class Connection {
  /** Resolves when the stream has closed, which may be after the connection has failed. */
  readonly gone: Promise<void>;
  /** Why it can no longer be used. */
  failure?: GatewayError;
  lastHeard: number;
  /** Until when the host may be waiting for IMS on our behalf, and not notice a close. */
  hostWaitsUntil = 0;
  readonly #framer: ReplyFramer;
  readonly #tap?: SocketTap;
  readonly #closeHandlers: ((error: GatewayError) => void)[] = [];
  #waiter?: (answer: Answer) => void;
  readonly #timer: Timer;
  #ended = false;
  #timerNoticeMayCome = false;

  constructor(
    private readonly stream: ByteStream,
    private readonly clock: Clock,
    private readonly settings: ImsConnectSettings,
    readonly address: Address,
    readonly clientId: string,
  ) {
    this.lastHeard = clock.now();
    this.#framer = new ReplyFramer(settings);
    this.#timer = new Timer(clock);
    this.#tap = settings.tap && new SocketTap(settings.tap, clientId, settings);
    stream.onData((bytes) => this.#receive(bytes));
    this.gone = new Promise((resolve) =>
      stream.onClose((error) => {
        const how = error ? `failed: ${error.message.trim()}` : 'was closed by the host';
        this.close(socketError('unavailable', `${this.#name} ${how}`, error));
        resolve();
      }),
    );
  }

  /** Sends a message that has no answer. */
  tell(request: RequestFields): void {
    if (this.failure) return;
    request.clientId = this.clientId;
    const frame = buildRequest(request);
    this.#tap?.request(request, frame);
    this.stream.write(frame);
  }

  /** The host may follow the ACK of a conversational step with a timer notice, or may not. */
  tellAndIgnoreTimer(request: RequestFields): void {
    this.#timerNoticeMayCome = true;
    this.tell(request);
  }

  /** At `deadline` the socket counts as gone, though it stays open until the host's timer has ended too. */
  exchange(request: RequestFields, handle: (answer: Answer) => void, deadline = Infinity): void {
    const { failure, clock } = this;
    if (failure) return queueMicrotask(() => handle(failure));
    this.tell(request);
    this.hostWaitsUntil = clock.now() + (timerMilliseconds(request.timer ?? TIMER.default) ?? 0);
    const limit = this.hostWaitsUntil + MARGIN_MS;
    this.#waiter = handle;
    this.#timer.at(Math.min(deadline, limit), () => {
      this.#timer.at(limit, () => this.close());
      this.#fail(
        new GatewayError('timeout', `${this.settings.system} has not replied in time`, {
          outcome: 'unknown',
        }),
      );
    });
  }

  ask(request: RequestFields): Promise<Reply> {
    return new Promise((resolve, reject) =>
      this.exchange(request, (answer) => (answer instanceof GatewayError ? reject(answer) : resolve(answer))),
    );
  }

  onClose(handle: (error: GatewayError) => void): void {
    this.#closeHandlers.push(handle);
  }

  /** What has been written still leaves. */
  close(error?: GatewayError): void {
    this.#timer.clear();
    if (!this.#ended) this.stream.end();
    this.#ended = true;
    if (!this.failure) this.#fail(error ?? socketError('unavailable', `${this.#name} was given up`));
  }

  get #name(): string {
    return `the socket to ${this.settings.system} at ${formatAddress(this.address)}`;
  }

  #fail(error: GatewayError): void {
    const waiter = this.#waiter;
    this.#waiter = undefined;
    this.failure = error;
    for (const handle of this.#closeHandlers) handle(error);
    waiter?.(error);
  }

  #receive(bytes: Buffer): void {
    if (this.failure) return this.close();
    this.lastHeard = this.clock.now();
    this.#framer.push(bytes);
    for (let reply = this.#next(); reply; reply = this.#next()) {
      if (this.#isTimerNotice(reply)) continue;
      const handle = this.#waiter;
      if (!handle) return this.#closeForUnasked();
      this.#waiter = undefined;
      this.#timer.clear();
      this.hostWaitsUntil = 0;
      this.#timerNoticeMayCome = false;
      handle(reply);
    }
    if (this.#framer.heldLength > 0 && !this.#waiter && !this.#timerNoticeMayCome) this.#closeForUnasked();
  }

  #next(): Reply | undefined {
    try {
      const frame = this.failure ? undefined : this.#framer.next();
      const reply = frame && parseReply(frame, this.settings, F1.modName);
      if (reply) this.#tap?.reply(reply, frame);
      return reply;
    } catch (cause) {
      this.close(
        socketError('host', `${this.#name} carried an unreadable reply: ${messageOf(cause)}`, cause),
      );
      return undefined;
    }
  }

  #isTimerNotice(reply: Reply): boolean {
    if (!this.#timerNoticeMayCome || reply.kind !== 'status') return false;
    return (
      reply.returnCode === RETURN_CODE.timerSocketKept && (!this.#waiter || reply.reason === TIMER.shortest)
    );
  }

  /** They would be taken for the next caller's reply. */
  #closeForUnasked(): void {
    this.close(socketError('host', `${this.#name} carried bytes that nobody had asked for`));
  }
}
