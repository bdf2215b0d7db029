// Fetches asynchronous output with RESUME TPIPE: a socket for each queue, at one address.
import {
  isTimeout,
  REPLY_FLAG,
  RETURN_CODE,
  TIMER,
  type Output,
  type Reply,
  type RequestFields,
} from '../../../codecs/imsconnect/index.js';
import type { Address } from '../../core/address.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { Flow } from '../../core/flow.js';
import { Timer } from '../../core/timer.js';
import { Backoff } from '../../net/backoff.js';
import type { Attempt } from '../../net/sign-on/index.js';
import { ImsConnectChannel } from './base-channel.js';
import type { Connection } from './connection.js';
import { provesRefusal } from './endings.js';
import { cannotCarry, isSignOnRefusal, statusError } from './failures.js';
import { headersOf, recordsOf } from './messages.js';
import { following, queueOf, resumeTpipe } from './requests.js';
import type { Shared } from './session.js';

/** Callers choose the names of the queues, so beyond this many they take turns. */
const MAX_SOCKETS = 32;
const WAIT_MS = 5000;
const CROWDED_WAIT_MS = 100;
/** Between two looks at a quiet queue: this much for each queue that there is, or the least. */
const QUIET_PAUSE_MS = { each: 100, least: 5000 };
/** Before output that could not be stored is fetched again. */
const REFUSED_PAUSE_MS = 1000;
/** Calls wait while a reader tries the password, so that must be over soon. */
const TRIAL_WAIT_MS = 20;
/** Long, since each attempt is a security violation in the host's log. */
const NOT_AUTHORISED_PAUSE_MS = 600_000;

/** One message, which IMS keeps until the holder has said `ok`. */
class OutputChannel extends ImsConnectChannel {
  constructor(
    session: string,
    output: Flow,
    private readonly decide: (stored: boolean) => void,
  ) {
    super(session);
    this.deliver(output);
  }

  send({ type }: Flow): void {
    if (type !== 'ok' && type !== 'error') throw cannotCarry('queued output can only be accepted or refused');
    this.decide(type === 'ok');
  }

  protected onRelease(): void {
    this.decide(false);
  }
}

interface Queue {
  rtransid: string | undefined;
  backoff: Backoff;
  pause?: Timer;
  /** The last failure that was logged. */
  trouble?: string;
  outputAt?: number;
  /** The last look at it found nothing. */
  empty?: boolean;
  quiet: boolean;
  /** It is quiet, and waits for its next look. */
  resting?: boolean;
}

export class ReplyReaders {
  readonly #queues = new Map<string | undefined, Queue>();
  readonly #waiting: Queue[] = [];
  #sockets = 0;
  #closed = false;

  constructor(
    private readonly shared: Shared,
    private readonly address: Address,
  ) {}

  /** A `quiet` queue holds no socket, and is looked at now and then. */
  read(rtransid: string | undefined, quiet: boolean): void {
    const known = this.#queues.get(rtransid);
    const queue = known ?? { rtransid, quiet, backoff: new Backoff(this.shared.env) };
    queue.quiet = quiet;
    this.#queues.set(rtransid, queue);
    if (known && (quiet || !known.resting)) return;
    queue.pause?.clear();
    this.#schedule(queue);
  }

  emptySince(rtransid: string, time: number): boolean {
    const { empty = false, outputAt = time } = this.#queues.get(rtransid) ?? {};
    return empty && outputAt <= time;
  }

  close(): void {
    this.#closed = true;
    for (const { backoff, pause } of this.#queues.values()) {
      backoff.cancel();
      pause?.clear();
    }
  }

  #schedule(queue?: Queue): void {
    if (queue) this.#waiting.push(Object.assign(queue, { resting: false }));
    const next = this.#sockets < MAX_SOCKETS && !this.#closed ? this.#waiting.shift() : undefined;
    if (next) void this.#takeTurn(next);
  }

  async #takeTurn(queue: Queue): Promise<void> {
    const { env, dialler, logger, settings } = this.shared;
    let connection: Connection | undefined;
    let pause: number | undefined;
    this.#sockets++;
    try {
      if (!settings.signOn?.failure) {
        connection = await dialler.open(this.address);
        pause = await this.#read(connection, queue);
      }
    } catch (cause) {
      const { message, condition } = toGatewayError(cause);
      if (condition === 'NOTAUTH' && !settings.signOn?.failure) pause = NOT_AUTHORISED_PAUSE_MS;
      if (message !== queue.trouble && !this.#closed) {
        logger.warn(
          { system: settings.system, queue: queueOf(queue.rtransid) },
          `cannot read replies: ${message}`,
        );
      }
      queue.trouble = message;
      queue.empty = false;
    }
    connection?.close();
    this.#sockets--;
    if (this.#closed) return;
    this.#schedule();
    if (queue.quiet && queue.empty) {
      queue.resting = true;
      pause = Math.max(QUIET_PAUSE_MS.least, QUIET_PAUSE_MS.each * this.#queues.size);
    }
    const again = (): void => this.#schedule(queue);
    if (pause === undefined) queue.backoff.later(again);
    else queue.pause = new Timer(env).after(pause, again);
  }

  /** Resolves with how long to leave the queue alone, if not just for the back-off. */
  async #read(connection: Connection, queue: Queue): Promise<number | undefined> {
    const { settings } = this.shared;
    for (;;) {
      const { request, first } = await this.#resume(connection, queue);
      let reply = first;
      while (reply.kind === 'output') {
        queue.empty = false;
        queue.outputAt = this.shared.env.now();
        const stored = await this.#offer(connection, queue, reply, provesRefusal(reply, request));
        if (!(reply.flags & REPLY_FLAG.ackDue)) return undefined;
        if (!stored) {
          await connection.ask(following(request, 'nak', TIMER.shortest));
          return REFUSED_PAUSE_MS;
        }
        queue.backoff.reset();
        reply = await connection.ask(following(request, 'ack'));
      }
      if (!isTimeout(reply)) throw statusError(settings.system, reply);
      queue.empty = true;
      if (reply.returnCode !== RETURN_CODE.timerSocketKept) return undefined;
      queue.backoff.reset();
      queue.trouble = undefined;
      if (this.#waiting.length > 0 || queue.quiet) return 0;
    }
  }

  async #resume(connection: Connection, queue: Queue): Promise<{ request: RequestFields; first: Reply }> {
    const { settings } = this.shared;
    const { signOn, system } = settings;
    const attempt = signOn && (await new Promise<Attempt>((send, fail) => signOn.inTurn('', send, fail)));
    const wait = attempt?.trial
      ? TRIAL_WAIT_MS
      : this.#waiting.length > 0 || queue.quiet
        ? CROWDED_WAIT_MS
        : WAIT_MS;
    const request = resumeTpipe(settings, queue.rtransid, wait);
    try {
      const first = await connection.ask(request);
      const error = first.kind === 'output' || isTimeout(first) ? undefined : statusError(system, first);
      if (!error) attempt?.accepted();
      else if (isSignOnRefusal(error)) attempt?.refused(error.message);
      return { request, first };
    } finally {
      attempt?.abandoned();
    }
  }

  #offer(connection: Connection, { rtransid }: Queue, output: Output, refusal: boolean): Promise<boolean> {
    const { settings, pool } = this.shared;
    const records = recordsOf(settings, output, 'completed');
    if (records instanceof GatewayError) throw records;
    const headers = headersOf(settings, output);
    headers.splice(1, 0, { kind: 'scheduler', process: rtransid, replyWanted: false, protect: true });
    if (refusal) headers.push({ kind: 'syserror', process: rtransid });
    const flow: Flow = {
      type: 'data',
      headers,
      records,
      indicator: 'end',
      ask: 'commit',
    };
    return new Promise((decide) => pool.attach(new OutputChannel(connection.clientId, flow, decide)));
  }
}
