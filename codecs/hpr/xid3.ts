// What Enterprise Extender adds to XID3: the transmission group, the end of negotiation, and vector 61.
import { toHex } from '../hex.js';
import { Cursor, encodeName, fromHex, lv, u16, type ControlVector } from '../sna/fields.js';
import { buildXid, parseXid, type Xid } from '../sna/xid.js';
import { buildHop, buildLt, LtVectors, NESTED, readU32, u32, VECTOR } from './vectors.js';

/** Bits of vector 61's first byte. */
export const HPR_OPTION = { noLinkRecovery: 0xc0, rtp: 0x20, controlFlows: 0x10, ldlc: 0x08 } as const;

/** An endpoint inside a node. Its instance changes when the node restarts. */
export interface Nce {
  label: Buffer;
  instance: number;
}

/** Nested vector 81. */
export interface ControlFlows {
  maxSendPacket: number;
  pathSwitchMs: number;
  flags: number;
  cp: Nce;
  routeSetup: Nce;
}

/** Vector 61. */
export interface HprCapabilities {
  flags: number;
  linkLabel: Buffer;
  /** For UI frames. */
  sap?: number;
  controlFlows?: ControlFlows;
}

export const MAX_LABEL = 8;

function parseControlFlows(value: Buffer): ControlFlows {
  const cursor = new Cursor(value, 'vector 61');
  const fixed = { maxSendPacket: cursor.u16(), pathSwitchMs: readU32(cursor), flags: cursor.u8() };
  const [cp, routeSetup] = [readU32(cursor), readU32(cursor)];
  return {
    ...fixed,
    cp: { label: cursor.lv(MAX_LABEL), instance: cp },
    routeSetup: { label: cursor.lv(MAX_LABEL), instance: routeSetup },
  };
}

export function parseHprCapabilities(value: Buffer): HprCapabilities {
  const cursor = new Cursor(value, 'vector 61');
  const flags = cursor.u16() >> 8;
  const linkLabel = cursor.lv(MAX_LABEL);
  const nested = new LtVectors(cursor);
  const flows = nested.find(NESTED + 1);
  return { flags, linkLabel, sap: nested.find(NESTED)?.[0], controlFlows: flows && parseControlFlows(flows) };
}

export function buildHprCapabilities({ flags, linkLabel, sap, controlFlows }: HprCapabilities): Buffer {
  const parts = [Buffer.of(flags, 0), lv(linkLabel, 'linkLabel')];
  if (sap !== undefined) parts.push(buildLt(NESTED, Buffer.of(sap)));
  if (controlFlows) {
    const { maxSendPacket, pathSwitchMs, cp, routeSetup } = controlFlows;
    const fixed = [u16(maxSendPacket, 'maxSendPacket'), u32(pathSwitchMs), Buffer.of(controlFlows.flags)];
    const labels = [lv(cp.label, 'cp'), lv(routeSetup.label, 'routeSetup')];
    parts.push(buildLt(NESTED + 1, ...fixed, u32(cp.instance), u32(routeSetup.instance), ...labels));
  }
  return Buffer.concat(parts);
}

export interface Xid3 extends Xid {
  tg: number;
  /** Whether the secondary is ready for XID-done. Undefined from a node that cannot say. */
  complete?: boolean;
  /** Whether it has vector 46. */
  describesLink: boolean;
  capabilities?: HprCapabilities;
  /** The sense code of vector 22, by which the sender refuses the link. */
  error?: string;
}

const OPTIONS_AT = 8;
const COMPLETE_AT = 12;
const COMPLETE = { supported: 0x80, set: 0x40 } as const;
const TG_AT = 16;
/** Node type 2, an LLC station in balanced mode, with a window of 7. */
const FIXED_PART = '32' + '00'.repeat(16) + '010B40000000000000000700';
const PRODUCT = 'LU61-GATEWAY';

export function parseXid3(bytes: Buffer): Xid3 {
  const xid = parseXid(bytes);
  if (xid.format !== 3) throw new Cursor(bytes, 'the XID').fail(`is of format ${xid.format}, not 3`);
  const find = (wanted: number): Buffer | undefined => xid.vectors?.find(({ key }) => key === wanted)?.value;
  const [capabilities, error] = [find(VECTOR.hprCapabilities), find(VECTOR.xidError)];
  const flags = bytes.readUInt8(COMPLETE_AT);
  return {
    ...xid,
    tg: bytes.readUInt8(TG_AT),
    complete: flags & COMPLETE.supported ? (flags & COMPLETE.set) !== 0 : undefined,
    describesLink: find(VECTOR.link) !== undefined,
    capabilities: capabilities && parseHprCapabilities(capabilities),
    // The sense code is optional, and follows the byte and bit at fault.
    error: error && toHex(error.subarray(3, 7)).padEnd(8, '0'),
  };
}

export type OwnXid3 = Pick<
  Xid3,
  'idblk' | 'idnum' | 'cpName' | 'state' | 'role' | 'maxBtu' | 'tg' | 'complete' | 'capabilities' | 'error'
> & {
  /** Bytes 8 to 15 in hex. */
  options: string;
};

export function buildXid3({ options, tg, complete, capabilities, error, ...xid }: OwnXid3): Buffer {
  const image = Buffer.from(FIXED_PART, 'hex');
  fromHex(options, 8, 'xidOptions').copy(image, OPTIONS_AT);
  image[COMPLETE_AT] = (image.readUInt8(COMPLETE_AT) & ~COMPLETE.set) | (complete ? COMPLETE.set : 0);
  image[TG_AT] = tg;
  const product = buildLt(0x11, Buffer.of(0x0c), buildLt(0x06, encodeName(PRODUCT, 'product', 30)));
  const vectors: ControlVector[] = [
    { key: VECTOR.product, value: Buffer.concat([Buffer.of(0), product]) },
    { key: VECTOR.link, value: buildHop({ tg, cpName: '', flags: 0 }) },
  ];
  if (capabilities) vectors.push({ key: VECTOR.hprCapabilities, value: buildHprCapabilities(capabilities) });
  if (error) vectors.push({ key: VECTOR.xidError, value: fromHex(`000000${error}`, 7, 'sense') });
  return buildXid({ ...xid, format: 3, nodeType: 2, image, vectors });
}
