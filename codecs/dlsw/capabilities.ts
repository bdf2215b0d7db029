// The data of CAP_EXCHANGE, the first message each way between two peers.
import { CodecError } from '../errors.js';
import { hexOf, toHex } from '../hex.js';
import { checkRange, fromHex, u16 } from '../sna/fields.js';
import { MESSAGE, NO_IDS, type DlswMessage } from './message.js';

export interface Capabilities {
  /** The vendor, as six hex digits. */
  oui: string;
  version: number;
  release: number;
  /** The flow control window that the sender starts each circuit's partner with. */
  window: number;
  saps: number[];
  tcpConnections?: number;
  /** RFC 2166. With version 2, it marks a peer that starts with one connection. */
  multicast?: number;
}

type CapabilitiesExchange =
  | { kind: 'request'; capabilities: Capabilities }
  | { kind: 'accepted' }
  | { kind: 'refused'; offset: number; reason: number };

const GDS_ID = { request: 0x1520, accepted: 0x1521, refused: 0x1522 } as const;
const VECTOR = {
  oui: 0x81,
  version: 0x82,
  window: 0x83,
  saps: 0x86,
  tcpConnections: 0x87,
  multicast: 0x8c,
} as const;
const VALUE_LENGTHS = new Map<number, number>([
  [VECTOR.oui, 3],
  [VECTOR.version, 2],
  [VECTOR.window, 2],
  [VECTOR.saps, 16],
  [VECTOR.tcpConnections, 1],
  [VECTOR.multicast, 1],
]);

const REASONS = [
  'no reason is given',
  'the GDS length is wrong',
  'the GDS id is wrong',
  'the vendor id is missing',
  'the DLSw version is missing',
  'the initial pacing window is missing',
  'the vector lengths do not add up to the GDS length',
  'a vector id is not valid',
  'a vector length is wrong',
  'a vector value is not valid',
  'a vector is repeated',
  'the vectors are out of order',
  'the list of SAPs is missing',
] as const;

export function describeRefusal(reason: number): string {
  return REASONS[reason] ?? `reason ${hexOf(reason, 4)}`;
}

/** Carries what a negative response needs. */
export class CapabilitiesError extends CodecError {
  readonly refusal: CapabilitiesExchange;

  constructor(reason: (typeof REASONS)[number], offset: number) {
    super(`bad DLSw capabilities: ${reason}`, { offset });
    this.refusal = { kind: 'refused', offset, reason: REASONS.indexOf(reason) };
  }
}

export function parseCapabilities(data: Buffer): CapabilitiesExchange {
  if (data.length < 4 || data.readUInt16BE(0) !== data.length) {
    throw new CapabilitiesError('the GDS length is wrong', 0);
  }
  switch (data.readUInt16BE(2)) {
    case GDS_ID.request:
      return { kind: 'request', capabilities: parseRequest(data) };
    case GDS_ID.accepted:
      return { kind: 'accepted' };
    case GDS_ID.refused:
      if (data.length < 8) throw new CapabilitiesError('the GDS length is wrong', 0);
      return { kind: 'refused', offset: data.readUInt16BE(4), reason: data.readUInt16BE(6) };
    default:
      throw new CapabilitiesError('the GDS id is wrong', 2);
  }
}

function readKnownVectors(data: Buffer): Map<number, Buffer> {
  const values = new Map<number, Buffer>();
  for (let at = 4; at < data.length;) {
    const length = data.readUInt8(at);
    if (length < 2) throw new CapabilitiesError('a vector length is wrong', at);
    if (at + length > data.length) {
      throw new CapabilitiesError('the vector lengths do not add up to the GDS length', at);
    }
    const type = data.readUInt8(at + 1);
    const expected = VALUE_LENGTHS.get(type);
    if (expected !== undefined) {
      if (length - 2 !== expected) throw new CapabilitiesError('a vector length is wrong', at);
      if (values.has(type)) throw new CapabilitiesError('a vector is repeated', at);
      if (type === VECTOR.window && data.readUInt16BE(at + 2) === 0) {
        throw new CapabilitiesError('a vector value is not valid', at);
      }
      values.set(type, data.subarray(at + 2, at + length));
    }
    at += length;
  }
  return values;
}

/** One bit for each even SAP. */
const sapMask = (sap: number): number => 0x80 >> ((sap >> 1) & 7);
export const ALL_SAPS: readonly number[] = Array.from({ length: 128 }, (_, index) => index * 2);

function parseRequest(data: Buffer): Capabilities {
  const values = readKnownVectors(data);
  const required = (type: number, missing: (typeof REASONS)[number]): Buffer => {
    const value = values.get(type);
    if (!value) throw new CapabilitiesError(missing, data.length);
    return value;
  };
  const oui = toHex(required(VECTOR.oui, 'the vendor id is missing'));
  const version = required(VECTOR.version, 'the DLSw version is missing');
  const window = required(VECTOR.window, 'the initial pacing window is missing').readUInt16BE(0);
  const saps = required(VECTOR.saps, 'the list of SAPs is missing');
  return {
    oui,
    version: version.readUInt8(0),
    release: version.readUInt8(1),
    window,
    saps: ALL_SAPS.filter((sap) => saps.readUInt8(sap >> 4) & sapMask(sap)),
    tcpConnections: values.get(VECTOR.tcpConnections)?.[0],
    multicast: values.get(VECTOR.multicast)?.[0],
  };
}

function requestVectors(capabilities: Capabilities): Buffer[] {
  const { oui, version, release, window, tcpConnections, multicast } = capabilities;
  const saps = Buffer.alloc(16);
  for (const sap of capabilities.saps) {
    saps[sap >> 4] = saps.readUInt8(checkRange(sap, 0xff, 'sap') >> 4) | sapMask(sap);
  }
  const vector = (type: number, value: Iterable<number>): Buffer =>
    Buffer.of([...value].length + 2, type, ...value);
  return [
    vector(VECTOR.oui, fromHex(oui, 3, 'oui')),
    vector(VECTOR.version, [version, release]),
    vector(VECTOR.window, u16(window, 'window')),
    vector(VECTOR.saps, saps),
    ...(tcpConnections === undefined ? [] : [vector(VECTOR.tcpConnections, [tcpConnections])]),
    ...(multicast === undefined ? [] : [vector(VECTOR.multicast, [multicast])]),
  ];
}

export function buildCapabilities(exchange: CapabilitiesExchange): Buffer {
  const data = Buffer.concat([
    Buffer.alloc(4),
    ...(exchange.kind === 'request' ? requestVectors(exchange.capabilities) : []),
    ...(exchange.kind === 'refused' ? [u16(exchange.offset, 'offset'), u16(exchange.reason, 'reason')] : []),
  ]);
  data.writeUInt16BE(data.length, 0);
  data.writeUInt16BE(GDS_ID[exchange.kind], 2);
  return data;
}

const NO_MAC = '000000000000';

export function capabilitiesMessage(exchange: CapabilitiesExchange): DlswMessage {
  return {
    type: MESSAGE.capExchange,
    flowControl: 0,
    correlator: 0,
    port: 0,
    control: {
      largestFrame: 0,
      flags: 0,
      targetMac: NO_MAC,
      originMac: NO_MAC,
      originSap: 0,
      targetSap: 0,
      direction: exchange.kind === 'request' ? 1 : 2,
      origin: NO_IDS,
      target: NO_IDS,
    },
    data: buildCapabilities(exchange),
  };
}
