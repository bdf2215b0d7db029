import { forwarding, type ByteStream, type Env } from '../core/env.js';

/** Sees every connection that the listeners accept, so that a fault can cut them all or keep new ones out. */
export class Network {
  /** The Env that the listeners must use, so that their connections are seen here. */
  readonly env: Env;
  refusing = false;
  readonly #streams = new Set<ByteStream>();

  constructor(env: Env) {
    this.env = {
      ...forwarding(env),
      listen: (address, options, accept) =>
        env.listen(address, options, (stream) =>
          this.refusing ? stream.destroy() : accept(this.#track(stream)),
        ),
    };
  }

  dropAll(): void {
    for (const stream of this.#streams) stream.destroy();
  }

  /** A stream has only one close handler, so the listener's is called from ours. */
  #track(stream: ByteStream): ByteStream {
    this.#streams.add(stream);
    return {
      local: stream.local,
      remote: stream.remote,
      write: (bytes) => stream.write(bytes),
      onData: (handle) => stream.onData(handle),
      onClose: (handle) =>
        stream.onClose((error) => {
          this.#streams.delete(stream);
          handle(error);
        }),
      end: () => stream.end(),
      destroy: () => stream.destroy(),
    };
  }
}
