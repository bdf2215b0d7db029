// One socket to IMS Connect. Messages have no ids, so only strict turns tie an answer to its request.
import {
  buildRequest,
  F0,
  F1,
  hasReason,
  parseReply,
  REASON,
  ReplyFramer,
  RETURN_CODE,
  TIMER,
  timerCode,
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

/** On the ACK of a conversational step: long enough for IMS to commit the step. */
const STEP_TIMER = timerCode(1000);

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
  /** The host has said something after which some hosts close the socket, so it is tested before it is used again. */
  mayClose = false;
  /** It has answered after that, so this host keeps such sockets. */
  #outlivedCommit = false;
  readonly #framer: ReplyFramer;
  readonly #tap?: SocketTap;
  readonly #closeHandlers: ((error: GatewayError) => void)[] = [];
  #waiter?: (answer: Answer) => void;
  readonly #timer: Timer;
  #ended = false;
  #timerNoticeMayCome = false;
  #commitNoticeMayCome = false;
  #stepTimer = STEP_TIMER;
  #fetchesCallouts = false;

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
    if (request.type === 'resume-tpipe') this.#fetchesCallouts = Boolean((request.f0 ?? 0) & F0.calloutsOnly);
    const frame = buildRequest(request);
    this.#tap?.request(request, frame);
    this.stream.write(frame);
  }

  /** IBM's flows have nothing after this ACK. A host that runs its timer out all the same gets the shortest from then on. */
  acknowledgeStep(ack: RequestFields): void {
    this.#timerNoticeMayCome = true;
    this.tell({ ...ack, timer: this.#stepTimer });
  }

  /** A conversation's last output may be followed by reason 61 even where no ACK is due. */
  ignoreCommitNotice({ mayClose }: { mayClose: boolean }): void {
    this.#commitNoticeMayCome = true;
    this.mayClose ||= mayClose;
  }

  /** The socket has stayed open although the host might have closed it. */
  provedOpen(): void {
    this.#outlivedCommit ||= this.mayClose;
    this.mayClose = false;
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
      const commit = reply.kind === 'status' && hasReason(reply, REASON.committed);
      // IBM's table of return codes has the socket closed after this status, and its page on sockets has it kept.
      if (commit && !this.#outlivedCommit) this.mayClose = true;
      if (this.#takeNotice(reply, commit)) continue;
      const handle = this.#waiter;
      if (!handle) return commit ? this.#closeForCommit() : this.#closeForUnasked();
      this.#waiter = undefined;
      this.#timer.clear();
      this.hostWaitsUntil = 0;
      this.#timerNoticeMayCome = this.#commitNoticeMayCome = false;
      handle(reply);
    }
    const expected = this.#waiter !== undefined || this.#timerNoticeMayCome || this.#commitNoticeMayCome;
    if (this.#framer.heldLength > 0 && !expected) this.#closeForUnasked();
  }

  #next(): Reply | undefined {
    try {
      const frame = this.failure ? undefined : this.#framer.next();
      const reply = frame && parseReply(frame, this.settings, F1.modName, this.#fetchesCallouts);
      if (reply) this.#tap?.reply(reply, frame);
      return reply;
    } catch (cause) {
      this.close(
        socketError('host', `${this.#name} carried an unreadable reply: ${messageOf(cause)}`, cause),
      );
      return undefined;
    }
  }

  /** Whether it is a status that the host may add after an exchange, and no answer to the next. */
  #takeNotice(reply: Reply, commit: boolean): boolean {
    if (commit && this.#commitNoticeMayCome) {
      this.#commitNoticeMayCome = false;
      return true;
    }
    if (!this.#timerNoticeMayCome || reply.kind !== 'status') return false;
    const ours = !this.#waiter || reply.reason === this.#stepTimer || reply.reason === TIMER.shortest;
    if (reply.returnCode !== RETURN_CODE.timerSocketKept || !ours) return false;
    this.#stepTimer = TIMER.shortest;
    return true;
  }

  #closeForCommit(): void {
    this.close(socketError('host', `${this.settings.system} has committed, and ended the conversation`));
  }

  /** They would be taken for the next caller's reply. */
  #closeForUnasked(): void {
    this.close(socketError('host', `${this.#name} carried bytes that nobody had asked for`));
  }
}
