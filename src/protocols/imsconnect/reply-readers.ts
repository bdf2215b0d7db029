// Fetches asynchronous output with RESUME TPIPE: a socket for each queue, at one address.
import { RETURN_CODE } from '../../../codecs/imsconnect/index.js';
import type { Address } from '../../core/address.js';
import { toGatewayError } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { Backoff } from '../../net/backoff.js';
import type { Connection } from './connection.js';
import { REFUSED_PAUSE_MS, takeHeldOutput } from './held-output.js';
import { queueOf, resumeTpipe } from './requests.js';
import type { Shared } from './session.js';
import { askSignedOn, NOT_AUTHORISED_PAUSE_MS, TRIAL_WAIT_MS } from './signed-on.js';

/** Callers choose the names of the queues, so beyond this many they take turns. */
const MAX_SOCKETS = 32;
const WAIT_MS = 5000;
const CROWDED_WAIT_MS = 100;
/** Between two looks at a quiet queue: this much for each queue that there is, or the least. */
const QUIET_PAUSE_MS = { each: 100, least: 5000 };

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
    const { env, settings } = this.shared;
    const { rtransid } = queue;
    const waitMs = (): number => (this.#waiting.length > 0 || queue.quiet ? CROWDED_WAIT_MS : WAIT_MS);
    for (;;) {
      const first = await askSignedOn(settings, connection, (trial) =>
        resumeTpipe(settings, rtransid, trial ? TRIAL_WAIT_MS : waitMs()),
      );
      const end = await takeHeldOutput(this.shared, { connection, rtransid, ...first }, (stored) => {
        queue.empty = false;
        queue.outputAt = env.now();
        if (stored) queue.backoff.reset();
      });
      if (typeof end === 'string') return end === 'not-stored' ? REFUSED_PAUSE_MS : undefined;
      queue.empty = true;
      if (end.returnCode !== RETURN_CODE.timerSocketKept) return undefined;
      queue.backoff.reset();
      queue.trouble = undefined;
      if (this.#waiting.length > 0 || queue.quiet) return 0;
    }
  }
}
