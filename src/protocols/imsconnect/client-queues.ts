// Reads the hold queues of our own client ids, at one address. Output to an alternate PCB waits there, and no reroute
// moves it. A reply says when there is some, but a program can insert after the last reply, so each queue is also
// looked at after its id was used, and then less and less often. One socket serves them all in turn.
import { RETURN_CODE } from '../../../codecs/imsconnect/index.js';
import type { Address } from '../../core/address.js';
import { toGatewayError } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import type { Connection } from './connection.js';
import { REFUSED_PAUSE_MS, takeHeldOutput } from './held-output.js';
import { drainTpipe } from './requests.js';
import type { Shared } from './session.js';
import { askSignedOn, NOT_AUTHORISED_PAUSE_MS } from './signed-on.js';

const FIRST_PAUSE_MS = 500;
/** The pause doubles up to `each` times the number of queues, or up to `least` if that is more. */
const LONGEST_PAUSE_MS = { each: 100, least: 15_000 };

interface Queue {
  due: number;
  pause: number;
  /** The user may not read it, so nothing brings its next look forward. */
  barred?: boolean;
}

export class ClientQueues {
  readonly #queues = new Map<string, Queue>();
  readonly #timer: Timer;
  #connection?: Connection;
  #state: 'new' | 'idle' | 'reading' | 'closed' = 'new';
  /** The last failure that was logged. */
  #trouble?: string;

  constructor(
    private readonly shared: Shared,
    private readonly address: Address,
  ) {
    this.#timer = new Timer(shared.env);
  }

  /** Input has gone under this id. With `queued`, output is known to wait for it, or may have for long. */
  used(clientId: string, queued: boolean): void {
    let queue = this.#queues.get(clientId);
    if (!queue) this.#queues.set(clientId, (queue = { due: Infinity, pause: 0 }));
    if (queue.barred) return;
    queue.pause = FIRST_PAUSE_MS;
    queue.due = Math.min(queue.due, this.shared.env.now() + (queued ? 0 : FIRST_PAUSE_MS));
    this.#wakeAt(queue.due);
  }

  start(): void {
    if (this.#state !== 'new') return;
    this.#state = 'idle';
    this.#wakeAt(this.shared.env.now());
  }

  close(): void {
    this.#state = 'closed';
    this.#timer.clear();
  }

  #wakeAt(time: number): void {
    if (this.#state === 'idle' && time < this.#timer.due) this.#timer.at(time, () => void this.#readDue());
  }

  async #readDue(): Promise<void> {
    const { env } = this.shared;
    this.#state = 'reading';
    let notBefore = 0;
    for (const [clientId, queue] of this.#queues) {
      if (queue.due > env.now() || (await this.#look(clientId, queue))) continue;
      notBefore = env.now() + REFUSED_PAUSE_MS;
      break;
    }
    if (this.#state !== 'reading') return;
    this.#state = 'idle';
    let due = Infinity;
    for (const queue of this.#queues.values()) due = Math.min(due, queue.due);
    this.#wakeAt(Math.max(due, notBefore));
  }

  /** False if the others would fare no better for now. */
  async #look(clientId: string, queue: Queue): Promise<boolean> {
    const { env, logger, settings } = this.shared;
    if (this.#state === 'closed' || settings.signOn?.failure) return false;
    const longest = Math.max(LONGEST_PAUSE_MS.least, LONGEST_PAUSE_MS.each * this.#queues.size);
    queue.pause = Math.min(queue.pause * 2, longest);
    queue.due = env.now() + queue.pause;
    try {
      const connection = await this.#connect();
      const first = await askSignedOn(settings, connection, () => drainTpipe(settings, clientId));
      const end = await takeHeldOutput(this.shared, { connection, ...first });
      if (typeof end === 'string' || end.returnCode !== RETURN_CODE.timerSocketKept) connection.close();
      this.#trouble = queue.barred = undefined;
      if (typeof end !== 'string') return true;
    } catch (cause) {
      this.#connection?.close();
      const { message, condition } = toGatewayError(cause);
      if (message !== this.#trouble && this.#state === 'reading')
        logger.warn(
          { system: settings.system, queue: clientId },
          `cannot read a client id's output: ${message}`,
        );
      this.#trouble = message;
      if (condition === 'NOTAUTH' && !settings.signOn?.failure) {
        Object.assign(queue, { barred: true, due: env.now() + NOT_AUTHORISED_PAUSE_MS });
        return true;
      }
    }
    // It goes last, so that one queue with a fault does not keep the others from being read.
    this.#queues.delete(clientId);
    this.#queues.set(clientId, queue);
    queue.due = env.now();
    return false;
  }

  async #connect(): Promise<Connection> {
    if (!this.#connection || this.#connection.failure)
      this.#connection = await this.shared.dialler.open(this.address);
    return this.#connection;
  }
}
