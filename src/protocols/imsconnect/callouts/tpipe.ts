// One tpipe's callouts, from their acknowledgement to their answer.
import { MAX_MESSAGE, readToken, type Output } from '../../../../codecs/imsconnect/index.js';
import type { Address } from '../../../core/address.js';
import type { AcceptedCallout, CalloutServer } from '../../../core/callout.js';
import type { Shared } from '../session.js';
import { CalloutReader, type CalloutHandler } from './reader.js';
import type { Responder } from './responder.js';

/** How much longer than `calloutTimeout` the host is expected to wait, and an answer is still offered. */
export const HOST_MARGIN_MS = 2000;

/** Leaves room for the header, the two lengths and the end marker. */
const MAX_ANSWER = MAX_MESSAGE - 172;

export class CalloutTpipe implements CalloutHandler {
  /** The data of the requests under way, by their ids. */
  readonly #active = new Map<string, Buffer>();
  readonly #running = new Set<Promise<void>>();
  #readers: CalloutReader[] = [];

  constructor(
    private readonly shared: Shared,
    private readonly name: string,
    private readonly server: CalloutServer,
    private readonly responder: Responder,
  ) {
    this.onFetching();
  }

  get hasRoom(): boolean {
    return this.#running.size < this.shared.settings.calloutConcurrency;
  }

  /** Only the IMS that runs the program has its request, so every address is read. */
  start(): void {
    const { shared, name } = this;
    if (this.#readers.length > 0) return;
    this.#readers = shared.settings.addresses.map(
      (address) => new CalloutReader(shared, address, name, this),
    );
    this.onFetching();
  }

  /** Resolves when what has been fetched is answered. */
  async stop(): Promise<void> {
    const readers = this.#readers.splice(0);
    this.onFetching();
    await Promise.all([...readers.map((reader) => reader.stop()), ...this.#running]);
  }

  onFetching(): void {
    const troubles = this.#readers.map(({ trouble }) => trouble);
    this.server.fetching(this.name, troubles.includes(undefined) ? undefined : (troubles[0] ?? 'stopped'));
  }

  take(
    { segments: [data], unreadable = '' }: Output,
    token: Buffer,
    from: Address,
  ): (() => void) | undefined {
    if (!data) return void this.server.refused(this.name, unreadable);
    const { id, user } = readToken(token);
    // A host that missed the ACK may send the request again, and the answer under way serves for both.
    if (this.#active.get(id)?.equals(data)) return () => undefined;
    const timeout = this.shared.settings.calloutTimeout;
    const accepted = this.server.accept(this.name, {
      id,
      userid: user || undefined,
      data,
      timeout,
      maxAnswer: MAX_ANSWER,
    });
    if (!accepted) return undefined;
    return () => {
      const done = this.#answer(accepted, token, from).finally(() => {
        this.#active.delete(id);
        this.#running.delete(done);
        for (const reader of this.#readers) reader.roomMade();
      });
      this.#active.set(id, data);
      this.#running.add(done);
    };
  }

  async #answer(accepted: AcceptedCallout, token: Buffer, from: Address): Promise<void> {
    const { env, settings } = this.shared;
    const deadline = env.now() + settings.calloutTimeout + HOST_MARGIN_MS;
    const answer = await accepted.run();
    accepted.ended(answer, await this.responder.send(from, token, answer, deadline));
  }
}
