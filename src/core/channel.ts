// What channels are built on: one base for a protocol's own channel, and one for a layer over another channel.
import type { DataFlow, Flow } from './flow.js';
import type { Channel } from './link.js';

/** Keeps the partner's flows, in order, until the holder has a handler. After `release` it delivers nothing. */
export abstract class BaseChannel implements Pick<Channel, 'onFlow' | 'release'> {
  released = false;
  #handle?: (flow: Flow) => void;
  readonly #unread: Flow[] = [];

  /** Ends what the holder left unfinished, and gives the session back. It is called once. */
  protected abstract onRelease(): void;

  onFlow(handle: (flow: Flow) => void): void {
    this.#handle = handle;
    for (let flow; !this.released && (flow = this.#unread.shift());) this.#handle(flow);
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    this.onRelease();
  }

  protected deliver(flow: Flow): void {
    if (this.released) return;
    if (this.#handle && this.#unread.length === 0) this.#handle(flow);
    else this.#unread.push(flow);
  }
}

/**
 * Passes everything on to `channel`, but for `changes` and what a subclass overrides. It does not compile until it has
 * every member of `Channel`, optional ones too.
 */
export class ChannelWrapper implements Channel, Record<keyof Channel, unknown> {
  readonly protocol: Channel['protocol'];
  readonly session: string;
  readonly can: Channel['can'];
  readonly maxMessage: Channel['maxMessage'];
  readonly resumed: Channel['resumed'];

  constructor(
    protected readonly channel: Channel,
    changes?: Partial<Channel>,
  ) {
    this.protocol = channel.protocol;
    this.session = channel.session;
    this.can = channel.can;
    this.maxMessage = channel.maxMessage;
    this.resumed = channel.resumed;
    Object.assign(this, changes);
  }

  send(flow: Flow): void {
    this.channel.send(flow);
  }

  onFlow(handle: (flow: Flow) => void): void {
    this.channel.onFlow(handle);
  }

  sequenceOf(flow: DataFlow): number | undefined {
    return this.channel.sequenceOf?.(flow);
  }

  drop(): void {
    this.channel.drop?.();
  }

  release(): void {
    this.channel.release();
  }
}
