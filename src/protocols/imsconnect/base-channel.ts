import { BaseChannel } from '../../core/channel.js';
import type { Flow } from '../../core/flow.js';
import type { Capability, Channel } from '../../core/link.js';

/** Above all no `resync`: after a failure nothing can tell whether a message arrived. */
const CAPABILITIES: ReadonlySet<Capability> = new Set();

/** What the channels for calls and for queued output have in common. */
export abstract class ImsConnectChannel extends BaseChannel implements Channel {
  readonly protocol = 'imsconnect';
  readonly can = CAPABILITIES;

  constructor(readonly session: string) {
    super();
  }

  abstract send(flow: Flow): void;
}
