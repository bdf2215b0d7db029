import type { Socket } from 'node:net';
import type { Address } from '../core/address.js';
import type { ByteStream } from '../core/env.js';
import { backgroundClock } from '../core/real-clock.js';
import { Timer } from '../core/timer.js';

/** A partner that has stopped reading must not be able to fill our memory. */
const MAX_UNSENT_BYTES = 256 * 1024 * 1024;
/** How long `end` waits for the partner's half of the close. */
const LINGER_MS = 2000;
/** A longer burst leaves in parts, so that the partner works on the first while we make the rest. */
const MOST_GATHERED = 32;

export class SocketStream implements ByteStream {
  readonly local: Address;
  readonly remote: Address;
  readonly #socket: Socket;
  #unsent: Buffer[] = [];
  readonly #unread: Buffer[] = [];
  #error?: Error;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.local = { host: socket.localAddress ?? '', port: socket.localPort ?? 0 };
    this.remote = { host: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
    socket.setNoDelay(true);
    socket.setKeepAlive(true, 30_000);
    socket.on('error', (error) => (this.#error = error));
  }

  write(bytes: Buffer): void {
    const count = this.#unsent.push(bytes);
    if (count === 1) setImmediate(this.#flush);
    else if (count === MOST_GATHERED) this.#flush();
  }

  onData(handle: (bytes: Buffer) => void): void {
    this.#socket.on('data', handle);
    // As with any event, never before this has returned.
    queueMicrotask(() => {
      for (const bytes of this.#unread.splice(0)) this.receive(bytes);
    });
  }

  /** For a socket that reads into a buffer of its own, and so emits no `data` by itself. */
  receive(bytes: Buffer): void {
    if (!this.#socket.destroyed && !this.#socket.emit('data', bytes)) this.#unread.push(bytes);
  }

  onClose(handle: (error?: Error) => void): void {
    const socket = this.#socket;
    const closed = (): void => {
      socket.off('close', closed).off('end', closed);
      handle(this.#error);
    };
    if (socket.closed) return queueMicrotask(closed);
    socket.on('close', closed);
    if (socket.allowHalfOpen) socket.on('end', closed);
  }

  end(): void {
    this.#flush();
    this.#socket.end().resume();
    new Timer(backgroundClock).after(LINGER_MS, () => this.#socket.destroy());
  }

  destroy(): void {
    this.#unsent = [];
    this.#socket.destroy();
  }

  readonly #flush = (): void => {
    const unsent = this.#unsent;
    this.#unsent = [];
    const [first] = unsent;
    if (!first || !this.#socket.writable) return;
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) {
      this.#socket.destroy(new Error('the partner has stopped reading'));
    } else {
      this.#socket.write(unsent.length === 1 ? first : Buffer.concat(unsent));
    }
  };
}
