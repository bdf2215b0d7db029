// The parts of an RTP header after its fixed twenty bytes: the qualifier and the optional segments.
import { toHex } from '../hex.js';
import { Cursor, decodeName, EMPTY, encodeName, fromHex, MAX_NAME, u16 } from '../sna/fields.js';
import {
  buildClassOfService,
  buildHops,
  buildLabelPath,
  buildLt,
  LtVectors,
  pad,
  parseClassOfService,
  parseLabelPath,
  readHops,
  readLt,
  readU32,
  u32,
  VECTOR,
  type ClassOfService,
  type Hop,
} from './vectors.js';
import { MAX_LABEL, type Nce } from './xid3.js';

/** Who opened a connection. */
export interface Qualifier {
  /** NETID.CPNAME */
  cpName: string;
  nce: Nce;
}

export const SETUP_FLAG = { targetNamed: 0x80, rateControl: 0x10, reliable: 0x08 } as const;

export interface Setup {
  flags: number;
  /** The name of a control function, or the class of service of LU sessions. */
  topic: string | ClassOfService;
  target?: { cpName: string; instance?: number };
}

export interface Status {
  gap: boolean;
  idle: boolean;
  sync: number;
  echo: number;
  /** The next byte sequence number expected. */
  received: number;
  /** The first and the end of each stretch held beyond a gap. */
  spans: [number, number][];
}

export interface Switching {
  flags: number;
  maxPacket: number;
  pathSwitchMs: number;
  aliveSeconds: number;
  returnPath: Buffer;
  returnRoute: Hop[];
}

export const RATE_KINDS = ['setup', 'reply', 'request', 'both'] as const;
export const RATE_VERDICTS = ['normal', 'hold', 'slow down 1', 'slow down 2', 'critical'] as const;
export type RateVerdict = (typeof RATE_VERDICTS)[number];

export interface RateSegment {
  kind: (typeof RATE_KINDS)[number];
  verdict: RateVerdict;
  /** 0 is base mode, and 1 responsive. */
  mode: number;
  /**
   * Setup: the two delay limits in µs, the capacity in kbit/s and the transmission time in µs.
   * Otherwise: the µs since the last request, and the receiver's rate.
   */
  fields: number[];
}

export const OUT_OF_BAND = { askToEnd: 0x0001, agreed: 0x8000, refused: 0x8004 } as const;

export interface Segments {
  setup?: Setup;
  status?: Status;
  outOfBand?: number;
  /** The TCID at which the sender wants to receive. */
  idExchange?: string;
  /** A sense code. */
  fault?: string;
  switching?: Switching;
  rate?: RateSegment;
}

const SEGMENT = {
  setup: 0x0d,
  status: 0x0e,
  outOfBand: 0x0f,
  idExchange: 0x10,
  fault: 0x12,
  switching: 0x14,
  rate: 0x22,
} as const;
const KEY = { qualifier: 0x05, switching: 0x83, returnRoute: 0x85 } as const;
const LU_TOPIC = 0x80;
const STATUS_LENGTH = 20;

function readCpName(vectors: LtVectors): string {
  const part = (key: number): string => decodeName(vectors.need(key).subarray(0, MAX_NAME));
  return `${part(VECTOR.netId)}.${part(VECTOR.cpName)}`;
}

function buildCpName(cpName: string): Buffer[] {
  const [netId = '', name = ''] = cpName.split('.');
  return [
    pad(buildLt(VECTOR.netId, encodeName(netId, 'the network id'))),
    pad(buildLt(VECTOR.cpName, encodeName(name, 'the CP name'))),
  ];
}

export const parseInstance = (value: Buffer): number => readU32(new Cursor(value, 'vector 39'));

export function readNce(vectors: LtVectors): Nce {
  const label = vectors.need(VECTOR.nce);
  if (label.length > MAX_LABEL) throw new Cursor(label, 'vector 26').fail('has too long a label');
  return { label, instance: parseInstance(vectors.need(VECTOR.nceInstance)) };
}

export function readQualifier(header: Cursor): Qualifier {
  const { key, value } = readLt(header, true);
  if (key !== KEY.qualifier) throw header.fail('has a qualifier that is not vector 05');
  const cursor = new Cursor(value, 'the qualifier');
  cursor.skip(2);
  const vectors = new LtVectors(cursor, true);
  return { cpName: readCpName(vectors), nce: readNce(vectors) };
}

export function buildQualifier({ cpName, nce }: Qualifier): Buffer {
  const endpoint = [pad(buildLt(VECTOR.nce, nce.label)), buildLt(VECTOR.nceInstance, u32(nce.instance))];
  return pad(buildLt(KEY.qualifier, Buffer.of(0x80, 0), ...buildCpName(cpName), ...endpoint));
}

function readSetup(cursor: Cursor): Setup {
  cursor.skip(2);
  const flags = readU32(cursor) >>> 24;
  const vectors = new LtVectors(cursor, true);
  const topic = new Cursor(vectors.need(VECTOR.topic), 'the topic');
  const instance = vectors.find(VECTOR.nceInstance);
  return {
    flags,
    topic:
      topic.u8() & LU_TOPIC
        ? parseClassOfService(new LtVectors(topic).need(VECTOR.classOfService))
        : decodeName(topic.rest()),
    target:
      flags & SETUP_FLAG.targetNamed
        ? { cpName: readCpName(vectors), instance: instance && parseInstance(instance) }
        : undefined,
  };
}

function buildSetup({ flags, topic, target }: Setup): Buffer[] {
  const value =
    typeof topic === 'string'
      ? [Buffer.of(0), encodeName(topic, 'the topic')]
      : [Buffer.of(LU_TOPIC), buildLt(VECTOR.classOfService, buildClassOfService(topic))];
  return [
    Buffer.of(1, 1, flags, 0, 0, 0),
    pad(buildLt(VECTOR.topic, ...value)),
    ...(target ? buildCpName(target.cpName) : []),
    target?.instance === undefined ? EMPTY : buildLt(VECTOR.nceInstance, u32(target.instance)),
  ];
}

function readStatus(cursor: Cursor): Status {
  const flags = cursor.u8();
  const count = cursor.u8();
  const status: Status = {
    gap: (flags & 0x80) !== 0,
    idle: (flags & 0x40) !== 0,
    sync: cursor.u16(),
    echo: cursor.u16(),
    received: readU32(cursor),
    spans: [],
  };
  cursor.skip(8);
  while (status.spans.length < count) status.spans.push([readU32(cursor), readU32(cursor)]);
  return status;
}

/** Whole and in one piece, since nearly every packet has one. */
function buildStatus({ gap, idle, sync, echo, received, spans }: Status): Buffer {
  const bytes = Buffer.allocUnsafe(STATUS_LENGTH + 8 * spans.length).fill(0);
  bytes[0] = bytes.length / 4;
  bytes[1] = SEGMENT.status;
  bytes[2] = (gap ? 0x80 : 0) | (idle ? 0x40 : 0);
  bytes[3] = spans.length;
  bytes.writeUInt16BE(sync, 4);
  bytes.writeUInt16BE(echo, 6);
  bytes.writeUInt32BE(received, 8);
  let at = STATUS_LENGTH;
  for (const [first, end] of spans) at = bytes.writeUInt32BE(end, bytes.writeUInt32BE(first, at));
  return bytes;
}

function readSwitching(segment: Cursor): Switching {
  segment.skip(2);
  const vectors = new LtVectors(segment, true);
  const cursor = new Cursor(vectors.need(KEY.switching), 'vector 83');
  const route = vectors.find(KEY.returnRoute);
  return {
    flags: cursor.u16() >> 8,
    maxPacket: readU32(cursor),
    pathSwitchMs: readU32(cursor),
    aliveSeconds: readU32(cursor),
    returnPath: parseLabelPath(new LtVectors(cursor, true).need(VECTOR.labelPath)),
    returnRoute: route ? readHops(new Cursor(route.subarray(2), 'vector 85')) : [],
  };
}

function buildSwitching(switching: Switching): Buffer[] {
  const { flags, maxPacket, pathSwitchMs, aliveSeconds, returnPath, returnRoute } = switching;
  const numbers = [maxPacket, pathSwitchMs, aliveSeconds].map(u32);
  return [
    Buffer.of(0, 0),
    pad(buildLt(KEY.switching, Buffer.of(flags, 0), ...numbers, buildLabelPath(returnPath))),
    buildLt(KEY.returnRoute, Buffer.of(0, returnRoute.length), buildHops(returnRoute)),
  ];
}

function readRate(cursor: Cursor): RateSegment {
  const flags = cursor.u16() >> 8;
  const fields: number[] = [];
  while (cursor.more) fields.push(readU32(cursor));
  const kind = RATE_KINDS[flags >> 6] ?? 'setup';
  return { kind, verdict: RATE_VERDICTS[(flags >> 3) & 7] ?? 'critical', mode: flags & 3, fields };
}

function buildRate({ kind, verdict, mode, fields }: RateSegment): Buffer[] {
  const flags = (RATE_KINDS.indexOf(kind) << 6) | (RATE_VERDICTS.indexOf(verdict) << 3) | mode;
  return [Buffer.of(flags, 0), ...fields.map(u32)];
}

/** Reads to the end of the header. A segment of a type that we do not know is skipped. */
export function readSegments(header: Cursor): Segments {
  const segments: Segments = {};
  while (header.more) {
    const length = header.u8() * 4;
    if (length === 0) throw header.fail('has a segment of no length', header.at - 1);
    const cursor = new Cursor(header.bytes, 'an RTP segment', undefined, header.skip(length - 1), header.at);
    const type = cursor.u8();
    if (type === SEGMENT.status) segments.status = readStatus(cursor);
    else if (type === SEGMENT.rate) segments.rate = readRate(cursor);
    else if (type === SEGMENT.setup) segments.setup = readSetup(cursor);
    else if (type === SEGMENT.switching) segments.switching = readSwitching(cursor);
    else if (type === SEGMENT.outOfBand) segments.outOfBand = cursor.u16();
    else if (type === SEGMENT.idExchange) segments.idExchange = toHex(cursor.take(10).subarray(2));
    else if (type === SEGMENT.fault) segments.fault = toHex(cursor.take(6).subarray(2));
  }
  return segments;
}

function segment(type: number, parts: Buffer[]): Buffer {
  const bytes = pad(Buffer.concat([Buffer.of(0, type), ...parts]));
  bytes[0] = bytes.length / 4;
  return bytes;
}

export function buildSegments({
  setup,
  status,
  outOfBand,
  idExchange,
  fault,
  switching,
  rate,
}: Segments): Buffer {
  const parts: Buffer[] = [];
  if (setup) parts.push(segment(SEGMENT.setup, buildSetup(setup)));
  if (status) parts.push(buildStatus(status));
  if (outOfBand !== undefined) parts.push(segment(SEGMENT.outOfBand, [u16(outOfBand, 'outOfBand')]));
  if (idExchange) parts.push(segment(SEGMENT.idExchange, [Buffer.of(0, 0), fromHex(idExchange, 8, 'tcid')]));
  if (fault) parts.push(segment(SEGMENT.fault, [Buffer.of(0, 0), fromHex(fault, 4, 'sense')]));
  if (switching) parts.push(segment(SEGMENT.switching, buildSwitching(switching)));
  if (rate) parts.push(segment(SEGMENT.rate, buildRate(rate)));
  return parts.length > 1 ? Buffer.concat(parts) : (parts[0] ?? EMPTY);
}
