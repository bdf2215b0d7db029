import type { Flow } from '../../core/flow.js';
import type { Capability, Channel } from '../../core/link.js';

/** Above all no `resync`: after a failure nothing can tell whether a message arrived. */
const CAPABILITIES: ReadonlySet<Capability> = new Set();

/** What the channels for calls and for queued output have in common. */
export abstract class BaseChannel implements Channel {
  readonly protocol = 'imsconnect';
  readonly can = CAPABILITIES;
  protected released = false;
  #handle?: (flow: Flow) => void;
  #early?: Flow[];

  constructor(readonly session: string) {}

  abstract send(flow: Flow): void;

  /** Ends what the holder left unfinished. */
  protected abstract abandon(): void;

  onFlow(handle: (flow: Flow) => void): void {
    this.#handle = handle;
    const early = this.#early;
    this.#early = undefined;
    for (const flow of early ?? []) this.deliver(flow);
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    this.abandon();
  }

  protected deliver(flow: Flow): void {
    if (this.released) return;
    if (this.#handle) this.#handle(flow);
    else (this.#early ??= []).push(flow);
  }
}
