import type { Xid } from '../../../codecs/sna/index.js';
import type { Address } from '../../core/address.js';
import type { TlsSettings } from '../../core/env.js';
import { DataLinkError, type Circuit as NodeCircuit } from '../node/data-link.js';

export class DlswError extends DataLinkError {}

/** Times are in milliseconds. */
export interface DlswSettings {
  /** The flow control window that each circuit's partner starts with. */
  window: number;
  /** Send a first window without waiting for a grant, as some emulators expect. */
  sendBeforeGrant: boolean;
  /** For the capabilities exchange, and for starting or halting a circuit. */
  timeout: number;
  /** How long a peripheral waits for the host's next step before it takes that step itself. */
  contactDelay: number;
  keepAlive: number;
  /** A peer that has sent keep-alives is given up after this much silence. */
  silenceLimit: number;
  /**
   * Where to connect back to an unknown version 1 peer, normally 2065. Without it, such a peer is answered on
   * the connection that it opened.
   */
  returnPort?: number;
}

export const DEFAULT_SETTINGS: DlswSettings = {
  window: 20,
  sendBeforeGrant: false,
  timeout: 10_000,
  contactDelay: 2000,
  keepAlive: 30_000,
  silenceLimit: 150_000,
};

export interface PeerOptions {
  address: Address;
  /** One connection as in RFC 2166, the default, or one each way as in RFC 1795, which needs `listen`. */
  start?: 'single' | 'dual';
  /** The IP address to dial from, which is where the peer connects back to. */
  localAddress?: string;
  tls?: TlsSettings;
}

export interface Station {
  /** Twelve hex digits, as on the wire. */
  mac: string;
  sap: number;
}

/** Our end of a circuit. A peripheral names itself in an XID; a host checks that and connects the link. */
export interface Endpoint {
  local: Station;
  role: 'peripheral' | 'host';
  xid?: Xid;
  admit?(xid: Xid): boolean;
}

export interface CircuitOptions extends Endpoint {
  remote: Station;
  /** Look for the station before starting the circuit. True by default. */
  explore?: boolean;
  /** Begin with an empty XID. True by default. */
  nullXid?: boolean;
}

export interface Circuit extends NodeCircuit {
  readonly local: Station;
  readonly remote: Station;
  onClose(handle: (error: DlswError) => void): void;
}
