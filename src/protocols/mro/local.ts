import type { Address } from '../../core/address.js';
import type { ByteStream } from '../../core/env.js';
import { MroConnection, type ConnectionOwner } from './connection.js';
import { MroLink } from './link.js';

const NOWHERE: Address = { host: 'local', port: 0 };

/** One end of a connection in memory. Its bytes arrive in order, and never inside the call that wrote them. */
class MemoryStream implements ByteStream {
  readonly local = NOWHERE;
  readonly remote = NOWHERE;
  readonly peer: MemoryStream;
  #onData?: (bytes: Buffer) => void;
  #onClose?: () => void;

  constructor(peer?: MemoryStream) {
    this.peer = peer ?? new MemoryStream(this);
  }

  write(bytes: Buffer): void {
    queueMicrotask(() => this.peer.#onData?.(bytes));
  }

  onData(handle: (bytes: Buffer) => void): void {
    this.#onData = handle;
  }

  onClose(handle: () => void): void {
    this.#onClose = handle;
  }

  end(): void {
    queueMicrotask(() => {
      for (const end of [this, this.peer]) {
        const tell = end.#onClose;
        end.#onData = end.#onClose = undefined;
        tell?.();
      }
    });
  }

  destroy(): void {
    this.end();
  }
}

/** A link from a process to itself: each conversation that is begun on it comes back as an attach. */
export class LocalLink extends MroLink {
  #started?: Promise<void>;

  start(): Promise<void> {
    return (this.#started ??= new Promise((settled) => {
      const { env, applid } = this.options;
      const stream = new MemoryStream();
      const front = this.holder(applid);
      const back = this.holder(applid, 0);
      // The back end is open first. It waits, so that the front end's sessions get the plain names.
      let openBack: (() => void) | undefined;
      const waiting: ConnectionOwner = {
        ...back,
        opened: (...facts) => (openBack = () => back.opened(...facts)),
      };
      const opened: ConnectionOwner['opened'] = (...facts) => {
        front.opened(...facts);
        openBack?.();
        settled();
      };
      new MroConnection(stream.peer, env, () => waiting);
      new MroConnection(stream, env, { ...front, opened });
    }));
  }
}
