// The settings of a link over DLSw, and the stations that they give each PU.
import type { Address } from '../../core/address.js';
import type { TlsSettings } from '../../core/env.js';
import type { NodeIdentity } from '../node/data-link.js';
import type { SnaLinkOptions } from '../node/link-options.js';
import { noRoomForPus } from '../node/pu.js';
import type { CircuitOptions, Station } from './types.js';

/** The station that the host role answers as, and that a gateway calls, unless they are told otherwise. */
export const DEFAULT_HOST_STATION: Station = { mac: '400037450001', sap: 4 };
export const SAP_STEP = 4;
const LAST_SAP = 0xec;

export interface DlswOptions {
  /** Where the router connects back to. With it, each peer opens a connection to the other. */
  listen?: Address;
  /** Who starts the circuit. */
  caller?: 'gateway' | 'host';
  explore?: boolean;
  nullXid?: boolean;
  sendBeforeGrant?: boolean;
  tls?: TlsSettings;
}

export interface DlswLinkOptions extends SnaLinkOptions {
  address: Address;
  sap?: number;
  hostMac?: string;
  hostSap?: number;
  dlsw?: DlswOptions;
}

/** A system's extra PUs have the next SAPs of the same MAC address. */
export function circuitOf(options: DlswLinkOptions, { xid, pu, spill }: NodeIdentity): CircuitOptions {
  const { sap = SAP_STEP, hostMac = DEFAULT_HOST_STATION.mac, hostSap = DEFAULT_HOST_STATION.sap } = options;
  const local = { mac: pu.mac, sap: sap + spill * SAP_STEP };
  if (local.sap > LAST_SAP) throw noRoomForPus(options);
  return { role: 'peripheral', local, remote: { mac: hostMac, sap: hostSap }, xid };
}
