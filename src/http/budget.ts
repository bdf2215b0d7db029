import type { ServerResponse } from 'node:http';
import { GatewayError } from '../core/errors.js';
import { backgroundClock } from '../core/real-clock.js';
import { Timer } from '../core/timer.js';

/** A smaller answer fits in the socket's buffer, and so holds none of our memory. */
const LARGE_ANSWER_BYTES = 16 * 1024;
/** How long a client may leave a large answer unread. */
const UNREAD_MS = 60_000;

/** The memory that all bodies and unread answers may hold between them, however slow their clients are. */
export class Budget {
  #held = 0;

  constructor(readonly limit: number) {}

  /** The refusal, if there is no room. The bytes count either way, until they are given back. */
  take(bytes: number): GatewayError | undefined {
    this.#held += bytes;
    if (this.#held <= this.limit) return undefined;
    const message = `requests and answers in progress already hold the limit of ${this.limit} bytes`;
    return new GatewayError('unavailable', message, { condition: 'SYSBUSY', extra: { retryAfter: 1000 } });
  }

  giveBack(bytes: number): void {
    this.#held -= bytes;
  }

  /** An answer is never refused, since its work is done. It only keeps new requests out. */
  holdUntilRead(response: ServerResponse, bytes: number): void {
    if (bytes < LARGE_ANSWER_BYTES || response.closed) return;
    this.#held += bytes;
    const release = (): void => {
      timer.clear();
      response.off('close', release);
      this.giveBack(bytes);
    };
    // A pipelined answer that never had its turn on the socket is never closed.
    const timer = new Timer(backgroundClock).after(UNREAD_MS, () => {
      release();
      response.destroy();
    });
    response.on('close', release);
  }
}
