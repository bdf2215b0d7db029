// A network layer packet: the network header, the RTP header and a piece of a message.
import { Cursor, EMPTY } from '../sna/fields.js';
import {
  buildQualifier,
  buildSegments,
  readQualifier,
  readSegments,
  type Qualifier,
  type Segments,
} from './segments.js';

/** Bytes 8 and 9 of the RTP header, less the bits that say what follows. */
export const RTP = {
  setup: 0x4000,
  start: 0x2000,
  end: 0x1000,
  statusWanted: 0x0800,
  atOnce: 0x0400,
  last: 0x0080,
} as const;

export interface Packet {
  priority: number;
  timeSensitive: boolean;
  /** 1 or 2 if a node on the way asks the sender to slow down. */
  congestion: number;
  labels: Buffer;
  /** Sixteen hex digits. See `isSendersTcid`. */
  tcid: string;
  /** Of `RTP`. */
  flags: number;
  /** The byte sequence number of the first byte of data. */
  sequence: number;
  qualifier?: Qualifier;
  segments: Segments;
  data: Buffer;
}

const LABEL_ROUTED = 0xc0;
const TIME_SENSITIVE = 0x08;
const END_OF_LABELS = 0xff;
const QUALIFIER_BITS = 0x18;
const HAS_QUALIFIER = 0x08;
const HAS_SEGMENTS = 0x04;
const RTP_HEADER = 20;
/** Both headers, without labels, qualifier or segments. */
export const PACKET_OVERHEAD = 4 + RTP_HEADER;

/** The top bit of a TCID says that the sender chose it. Without the bit, the receiver did. */
export const isSendersTcid = (tcid: string): boolean => tcid >= '8';
const withFirstDigit = (tcid: string, top: number): string =>
  ((parseInt(tcid.charAt(0), 16) & 7) | top).toString(16).toUpperCase() + tcid.slice(1);
export const asSendersTcid = (tcid: string): string => withFirstDigit(tcid, 8);
export const asReceiversTcid = (tcid: string): string => withFirstDigit(tcid, 0);

/** The end of a message takes a sequence number of its own. */
export const numbersTaken = ({ flags, data }: Pick<Packet, 'flags' | 'data'>): number =>
  data.length + (flags & RTP.end ? 1 : 0);

/** `missing` is how many bytes a capture cut from the end. */
export function parsePacket(bytes: Buffer, missing = 0): Packet {
  const cursor = new Cursor(bytes, 'the packet');
  const first = cursor.u8();
  const second = cursor.u8();
  if ((first & 0xe0) !== LABEL_ROUTED) throw cursor.fail('is not routed by labels', 0);
  const labelsEnd = bytes.indexOf(END_OF_LABELS, 2);
  if (labelsEnd < 0) throw cursor.fail('has no end to its labels', bytes.length);
  const at = labelsEnd + 2;
  cursor.skip(labelsEnd + RTP_HEADER);
  const flags = bytes.readUInt16BE(at + 8);
  const dataAt = at + bytes.readUInt16BE(at + 10) * 4;
  if (dataAt < cursor.at || dataAt > bytes.length) throw cursor.fail('has a wrong header length', at + 10);
  const stated = bytes.readUInt32BE(at + 12);
  const found = bytes.length + missing - dataAt;
  if (stated !== found) throw cursor.fail(`states ${stated} bytes of data, but has ${found}`, at + 12);
  const header = new Cursor(bytes, 'the RTP header', undefined, cursor.at, dataAt);
  return {
    priority: (first >> 1) & 3,
    timeSensitive: (second & TIME_SENSITIVE) !== 0,
    congestion: second & 2 ? 2 : (second >> 2) & 1,
    labels: bytes.subarray(2, labelsEnd),
    tcid: bytes.toString('hex', at, at + 8).toUpperCase(),
    flags: flags & ~(QUALIFIER_BITS | HAS_SEGMENTS),
    sequence: bytes.readUInt32BE(at + 16),
    qualifier: (flags & QUALIFIER_BITS) === HAS_QUALIFIER ? readQualifier(header) : undefined,
    segments: flags & HAS_SEGMENTS ? readSegments(header) : {},
    data: bytes.subarray(dataAt),
  };
}

/** `prefix` goes in front, which saves the link a copy. */
export function buildPacket(packet: Packet, prefix = EMPTY): Buffer {
  const { labels, data, congestion } = packet;
  const qualifier = packet.qualifier ? buildQualifier(packet.qualifier) : EMPTY;
  const segments = buildSegments(packet.segments);
  const headerLength = RTP_HEADER + qualifier.length + segments.length;
  const bytes = Buffer.allocUnsafe(prefix.length + 4 + labels.length + headerLength + data.length);
  let at = 0;
  const put = (part: Buffer): void => {
    bytes.set(part, at);
    at += part.length;
  };
  put(prefix);
  bytes[at++] = LABEL_ROUTED | (packet.priority << 1);
  bytes[at++] = (packet.timeSensitive ? TIME_SENSITIVE : 0) | (congestion && 8 >> congestion);
  put(labels);
  bytes[at++] = END_OF_LABELS;
  bytes[at++] = 0;
  if (bytes.write(packet.tcid, at, 8, 'hex') !== 8)
    throw new Cursor(bytes, 'the TCID').fail('is not in hex', at);
  const present = (qualifier.length > 0 ? HAS_QUALIFIER : 0) | (segments.length > 0 ? HAS_SEGMENTS : 0);
  at = bytes.writeUInt16BE(packet.flags | present, at + 8);
  at = bytes.writeUInt16BE(headerLength / 4, at);
  at = bytes.writeUInt32BE(data.length, at);
  at = bytes.writeUInt32BE(packet.sequence, at);
  put(qualifier);
  put(segments);
  put(data);
  return bytes;
}
