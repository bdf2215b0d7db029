// One client's socket, as a program that reads and writes in turn sees it.
import { CodecError } from '../../../codecs/errors.js';
import {
  buildReply,
  dialectOf,
  parseRequest,
  RequestFramer,
  type Dialect,
  type Reply,
  type Request,
} from '../../../codecs/imsconnect/index.js';
import type { ByteStream, Clock } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import { Timer } from '../../core/timer.js';
import { malformed } from './statuses.js';

/** How many of the largest messages a client may send ahead of their turn. */
const MAX_AHEAD = 4;

export type WaitEnd = 'timer' | 'closed' | 'cancelled';

export class ClientSocket {
  /** The client has gone. What it sent before that is still read. */
  hungUp = false;
  /** We closed it because the client was silent. */
  timedOut = false;
  readonly #framer: RequestFramer;
  #closed = false;
  #wait?: { until: 'data' | 'close' | 'output'; end: (why: WaitEnd | undefined) => void };

  constructor(
    private readonly stream: ByteStream,
    private readonly clock: Clock,
    private readonly logger: Logger,
    maxSize: number,
  ) {
    this.#framer = new RequestFramer(maxSize);
    stream.onData((bytes) => {
      if (this.#closed) return;
      this.#framer.push(bytes);
      if (this.#framer.heldLength > MAX_AHEAD * maxSize) this.cut();
      else if (this.#wait?.until === 'data') this.#wait.end(undefined);
    });
    stream.onClose(() => {
      this.hungUp = true;
      if (this.#wait?.until !== 'output') this.#wait?.end('closed');
    });
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** A transaction is running for this socket. */
  get waitsForIms(): boolean {
    return this.#wait?.until === 'output';
  }

  /** The next request. Without one in time, or after a malformed one, the socket is closed. */
  async read(limit: number): Promise<Request | undefined> {
    const deadline = this.clock.now() + limit;
    while (!this.#closed) {
      const request = this.#next();
      if (request) return request;
      if (this.hungUp) this.close();
      this.timedOut = (await this.#waitFor('data', deadline)) === 'timer';
      if (this.timedOut) this.close();
    }
    return undefined;
  }

  /** Waits for a transaction. Like IMS Connect, it does not notice meanwhile that the client has gone. */
  waitForIms(limit: number, done: Promise<unknown>): Promise<WaitEnd | undefined> {
    return this.#waitFor('output', this.clock.now() + limit, done);
  }

  /** Waits for the timer, or until `done`. */
  pause(limit: number, done?: Promise<unknown>): Promise<WaitEnd | undefined> {
    return this.hungUp ? Promise.resolve('closed') : this.#waitFor('close', this.clock.now() + limit, done);
  }

  /** False if no timer is running. */
  cancelTimer(): boolean {
    const wait = this.#wait;
    if (!wait || wait.until === 'data') return false;
    wait.end('cancelled');
    return true;
  }

  send(reply: Reply, dialect: Dialect): void {
    if (!this.#closed) this.stream.write(buildReply(reply, dialect));
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.stream.end();
    this.#wait?.end('closed');
  }

  /** Drops what is unsent too. */
  cut(): void {
    this.stream.destroy();
    this.close();
  }

  #next(): Request | undefined {
    let frame: Buffer | undefined;
    try {
      frame = this.#framer.next();
      return frame && parseRequest(frame);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      this.logger.warn(
        { client: this.stream.remote.host },
        `IMS Connect refused a request: ${error.message}`,
      );
      // Without a known exit there is no telling how to answer.
      const dialect = frame ? dialectOf(frame) : this.#framer.dialect;
      if (dialect) this.send(malformed(error), dialect);
      this.close();
      return undefined;
    }
  }

  #waitFor(
    until: 'data' | 'close' | 'output',
    deadline: number,
    done?: Promise<unknown>,
  ): Promise<WaitEnd | undefined> {
    if (this.#closed) return Promise.resolve('closed');
    return new Promise((resolve) => {
      const timer = new Timer(this.clock).at(deadline, () => wait.end('timer'));
      const wait = {
        until,
        end: (why: WaitEnd | undefined): void => {
          if (this.#wait === wait) this.#wait = undefined;
          timer.clear();
          resolve(why);
        },
      };
      this.#wait = wait;
      void done?.then(() => wait.end(undefined));
    });
  }
}
