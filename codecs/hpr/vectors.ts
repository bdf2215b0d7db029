// APPN's control vectors. Each pair here reads and writes a vector's value, whichever framing is around it.
import {
  checkRange,
  Cursor,
  decodeName,
  encodeName,
  lv,
  MAX_QUALIFIED_NAME,
  fromHex,
  type ControlVector,
} from '../sna/fields.js';
import { toHex } from '../hex.js';

export const VECTOR = {
  cpName: 0x00,
  netId: 0x03,
  networkName: 0x0e,
  product: 0x10,
  xidError: 0x22,
  nce: 0x26,
  topic: 0x28,
  route: 0x2b,
  classOfService: 0x2c,
  extendedSense: 0x35,
  nceInstance: 0x39,
  link: 0x46,
  procedureId: 0x60,
  hprCapabilities: 0x61,
  sessionAddress: 0x62,
  labelPath: 0x67,
} as const;

export const NAME_TYPE = { lu: 0xf3, cp: 0xf4 } as const;
/** The key of the first vector that is nested in another. */
export const NESTED = 0x80;

export function u32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(checkRange(value, 0xffffffff, 'a four-byte number'));
  return bytes;
}

export function readU32(cursor: Cursor): number {
  return cursor.bytes.readUInt32BE(cursor.skip(4));
}

export const padding = (length: number): number => -length & 3;

/** One vector as length, key and value. In an RTP header it is padded to a multiple of four bytes. */
export function readLt(cursor: Cursor, padded = false): ControlVector {
  const length = cursor.u8();
  if (length < 2) throw cursor.fail(`has a control vector of ${length} bytes`, cursor.at - 1);
  const vector = { key: cursor.u8(), value: cursor.take(length - 2) };
  if (padded) cursor.skip(Math.min(padding(length), cursor.end - cursor.at));
  return vector;
}

export function buildLt(key: number, ...parts: Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.of(0, key), ...parts]);
  bytes[0] = checkRange(bytes.length, 0xff, 'the length of a control vector');
  return bytes;
}

export function pad(bytes: Buffer): Buffer {
  return Buffer.concat([bytes], bytes.length + padding(bytes.length));
}

/** The vectors that fill the rest of a cursor. Keys that nobody asks for are skipped. */
export class LtVectors {
  readonly all: ControlVector[] = [];

  constructor(
    private readonly cursor: Cursor,
    padded = false,
  ) {
    while (cursor.more) this.all.push(readLt(cursor, padded));
  }

  find(key: number): Buffer | undefined {
    return this.all.find((vector) => vector.key === key)?.value;
  }

  every(key: number): Buffer[] {
    return this.all.filter((vector) => vector.key === key).map(({ value }) => value);
  }

  need(key: number): Buffer {
    const value = this.find(key);
    if (!value) throw this.cursor.fail(`lacks control vector ${toHex(Buffer.of(key))}`);
    return value;
  }
}

const qualifiedName = (name: string): Buffer => encodeName(name, 'a network name', MAX_QUALIFIED_NAME);

/** Vector 0E. */
export function buildNetworkName(type: keyof typeof NAME_TYPE, name: string): Buffer {
  return Buffer.concat([Buffer.of(NAME_TYPE[type]), qualifiedName(name)]);
}

export function parseNetworkName(value: Buffer): string {
  const cursor = new Cursor(value, 'vector 0E');
  if (value.length > 1 + MAX_QUALIFIED_NAME) throw cursor.fail('has too long a name');
  cursor.skip(1);
  return decodeName(cursor.rest());
}

export const PRIORITY = { low: 0, medium: 1, high: 2, network: 3 } as const;
const NETWORK_PRIORITY_BIT = 0x04;

/** Vector 2C. */
export interface ClassOfService {
  name: string;
  /** One of `PRIORITY`. */
  priority: number;
}

const STANDARD_PRIORITIES = new Map<string, number>([
  ['#BATCH', PRIORITY.low],
  ['#BATCHSC', PRIORITY.low],
  ['#INTER', PRIORITY.high],
  ['#INTERSC', PRIORITY.high],
  ['CPSVCMG', PRIORITY.network],
  ['SNASVCMG', PRIORITY.network],
]);

/** The class with the priority that IBM's standard tables give it. Any other is medium, as #CONNECT is. */
export function classOfService(name: string): ClassOfService {
  return { name, priority: STANDARD_PRIORITIES.get(name) ?? PRIORITY.medium };
}

export function parseClassOfService(value: Buffer): ClassOfService {
  const cursor = new Cursor(value, 'vector 2C');
  const byte = cursor.u8();
  const priority = byte & NETWORK_PRIORITY_BIT ? PRIORITY.network : Math.min(byte & 3, PRIORITY.high);
  return { name: cursor.name(), priority };
}

export function buildClassOfService({ name, priority }: ClassOfService): Buffer {
  const byte = priority === PRIORITY.network ? NETWORK_PRIORITY_BIT : priority;
  return Buffer.concat([Buffer.of(byte), lv(encodeName(name, 'the class of service'), 'name')]);
}

/** Vector 60, the fully qualified procedure correlation id. */
export interface ProcedureId {
  /** Sixteen hex digits. */
  pcid: string;
  cpName: string;
}

export function parseProcedureId(value: Buffer): ProcedureId {
  const cursor = new Cursor(value, 'vector 60');
  return { pcid: toHex(cursor.take(8)), cpName: cursor.name(MAX_QUALIFIED_NAME) };
}

export function buildProcedureId({ pcid, cpName }: ProcedureId): Buffer {
  return Buffer.concat([fromHex(pcid, 8, 'pcid'), lv(qualifiedName(cpName), 'cpName')]);
}

/** Vector 46: one link, named by its far end. */
export interface Hop {
  tg: number;
  cpName: string;
  flags: number;
  /** Four bytes that some nodes add. */
  subarea?: Buffer;
}

/** The link carries HPR, and its far end has RTP. */
export const HPR_HOP = 0x21;

export function parseHop(value: Buffer): Hop {
  const cursor = new Cursor(new LtVectors(new Cursor(value, 'vector 46')).need(NESTED), 'vector 46');
  const hop = {
    tg: cursor.u8(),
    cpName: cursor.name(MAX_QUALIFIED_NAME),
    flags: cursor.more ? cursor.u8() : 0,
  };
  return cursor.more ? { ...hop, subarea: cursor.rest() } : hop;
}

export function buildHop({ tg, cpName, flags, subarea }: Hop): Buffer {
  const name = lv(qualifiedName(cpName), 'cpName');
  return buildLt(NESTED, Buffer.of(tg), name, Buffer.of(flags), ...(subarea ? [subarea] : []));
}

export function readHops(cursor: Cursor): Hop[] {
  return new LtVectors(cursor).every(VECTOR.link).map(parseHop);
}

export function buildHops(hops: readonly Hop[]): Buffer {
  return Buffer.concat(hops.map((hop) => buildLt(VECTOR.link, buildHop(hop))));
}

/** Vector 2B. */
export interface RouteVector {
  currentHop: number;
  hops: Hop[];
}

export function parseRouteVector(value: Buffer): RouteVector {
  const cursor = new Cursor(value, 'vector 2B');
  cursor.skip(1);
  return { currentHop: cursor.u8(), hops: readHops(cursor) };
}

export function buildRouteVector({ currentHop, hops }: RouteVector): Buffer {
  return Buffer.concat([Buffer.of(hops.length, currentHop), buildHops(hops)]);
}

/** The sense code that begins vector 35. */
export function parseExtendedSense(value: Buffer): string {
  return toHex(new Cursor(value, 'vector 35').take(4));
}

/** Vector 35 with no request code and no resource. */
export function buildExtendedSense(sense: string, cpName: string): Buffer {
  return Buffer.concat([
    fromHex(sense, 4, 'sense'),
    Buffer.of(0),
    lv(qualifiedName(cpName), 'cpName'),
    Buffer.of(0),
  ]);
}

/** Vector 67: the labels of a path. Each entry has a length that counts itself, and a byte of flags. */
export function parseLabelPath(value: Buffer): Buffer {
  return Buffer.concat(new LtVectors(new Cursor(value, 'vector 67')).all.map((entry) => entry.value));
}

export function buildLabelPath(labels: Buffer): Buffer {
  return buildLt(VECTOR.labelPath, buildLt(0, labels));
}
