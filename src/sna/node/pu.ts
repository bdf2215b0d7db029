// The PUs of one system, as the host knows them.
import { createHash } from 'node:crypto';
import { hexOf } from '../../../codecs/hex.js';
import { GatewayError } from '../../core/errors.js';
import type { NodeIdentity } from './data-link.js';
import type { SnaLinkOptions } from './link-options.js';
import { DEFAULT_MAXDATA } from './path.js';

/** The block number that most PC gateways use. */
export const DEFAULT_IDBLK = 0x05d;
const LAST_IDNUM = 0xfffff;
/** The most PUs that one system's sessions can be spread over. Default IDNUMs depend on it, so it never changes. */
const MOST_UNITS = 59;
/** The suffix of the names of each PU's sessions. */
const SUFFIXES = ['', ...'BCDEFGHIJKLMNOPQRSTUVWXYZ'];

export const MOST_PUS = SUFFIXES.length;

/** A PU with a full set of its system's sessions. Those that do not fit on it go on extra PUs. */
export interface Pu {
  /** IDBLK and IDNUM. */
  id: string;
  idblk: number;
  idnum: number;
  mac: string;
  cpname?: string;
  suffix: string;
}

/** The default IDNUM differs between gateways and between systems, and is the same after a restart. */
function defaultIdnum(...parts: string[]): number {
  return createHash('sha256').update(parts.join('/')).digest().readUInt32BE() % (LAST_IDNUM - MOST_UNITS);
}

export function puOf(options: SnaLinkOptions, index: number): Pu {
  const { system, node = '', idblk = DEFAULT_IDBLK } = options;
  const suffix = SUFFIXES[index] ?? '';
  const given = options.pus?.[index] ?? options;
  const idnum = given.idnum ?? defaultIdnum(node + suffix, system);
  const id = hexOf(idblk, 3) + hexOf(idnum, 5);
  return { id, idblk, idnum, mac: given.mac ?? `4000${id}`, cpname: given.cpname, suffix };
}

export function noRoomForPus({ system }: SnaLinkOptions): GatewayError {
  const why = `${system}: its sessions need more PUs than its sap and idnum leave room for`;
  return new GatewayError('bad-input', why, { field: 'sessions' });
}

/** The extra PUs have the next node numbers. */
export function identityOf(options: SnaLinkOptions, pu: Pu, spill: number): NodeIdentity {
  const { maxdata = DEFAULT_MAXDATA } = options;
  const id = { nodeType: 2, idblk: pu.idblk, idnum: pu.idnum + spill };
  if (id.idnum > LAST_IDNUM) throw noRoomForPus(options);
  const xid = pu.cpname ? { ...id, format: 3, cpName: pu.cpname, maxBtu: maxdata } : { ...id, format: 0 };
  return { xid, pu, spill };
}
