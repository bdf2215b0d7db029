// What the SNA node needs of whatever carries its frames. The node knows nothing else of DLSw.
import type { Xid } from '../../../codecs/sna/index.js';
import { GatewayError } from '../../core/errors.js';
import type { LinkLayer } from '../../core/link.js';
import type { Pu } from './pu.js';

export class DataLinkError extends GatewayError {
  constructor(
    readonly layer: LinkLayer,
    message: string,
    cause?: unknown,
  ) {
    super('unavailable', message, { cause });
  }
}

/** A connected link between two stations. A frame is one PIU or one segment. */
export interface Circuit {
  /** The other station's address, in the data link's own form. */
  readonly partner: string;
  readonly remoteXid?: Xid;
  /** Queues the frame under flow control. Does nothing once the circuit is halting or closed. */
  send(frame: Buffer): void;
  /** Frames that came before the handler was set are replayed. If it throws, only this circuit ends. */
  onFrame(handle: (frame: Buffer) => void): void;
  /** Called once, whoever closed the circuit. */
  onClose(handle: (error: DataLinkError) => void): void;
  /** Sends what is waiting, then ends the circuit. */
  halt(): void;
  /** Cuts the underlying connection at once, which ends every circuit on it. */
  cut(): void;
}

/** Who we are to the host. */
export interface NodeIdentity {
  xid: Xid;
  pu: Pu;
  /** 0 for `pu` itself, and from 1 for the extra PUs that hold the sessions which do not fit on it. */
  spill: number;
}

/** One PU's way to the host. */
export interface DataLink {
  /** Tries once, and rejects with a `DataLinkError`. It is called again whenever the circuit has ended. */
  connect(): Promise<Circuit>;
  close(): void;
}

/** How one system's PUs reach the host. */
export interface Transport {
  /** PUs with one node id and one `place` are the same PU. */
  readonly place: string;
  /** The host starts the circuit, and may never do so. */
  readonly hostCalls: boolean;
  /** Throws for a node that it cannot carry, and connects nothing yet. */
  open(node: NodeIdentity): DataLink;
}
