// Switch-to-switch messages of Data Link Switching (RFC 1795).
import { CodecError } from '../errors.js';
import { hexOf, toHex } from '../hex.js';
import { checkRange, EMPTY, fromHex } from '../sna/fields.js';

export const MESSAGE = {
  canureach: 0x03,
  icanreach: 0x04,
  reachAck: 0x05,
  dgrmframe: 0x06,
  xidframe: 0x07,
  contact: 0x08,
  contacted: 0x09,
  infoframe: 0x0a,
  enterBusy: 0x0c,
  exitBusy: 0x0d,
  haltDl: 0x0e,
  dlHalted: 0x0f,
  restartDl: 0x10,
  dlRestarted: 0x11,
  dataframe: 0x14,
  haltDlNoack: 0x19,
  keepalive: 0x1d,
  capExchange: 0x20,
  ifcm: 0x21,
  testCircuitReq: 0x7a,
  testCircuitRsp: 0x7b,
} as const;

/** The flow control byte. */
export const FLOW = {
  indication: 0x80,
  acknowledgement: 0x40,
  /** A mask, for the five that follow. */
  operator: 0x07,
  repeat: 0,
  increment: 1,
  decrement: 2,
  reset: 3,
  halve: 4,
} as const;

/** RFC 2166: the data of a halt between version 2 peers, which is a generic reason and then four bytes of the vendor's. */
export const HALT_REASON = {
  unknown: Buffer.of(0, 1, 0, 0, 0, 0),
  disconnected: Buffer.of(0, 2, 0, 0, 0, 0),
  protocolError: Buffer.of(0, 4, 0, 0, 0, 0),
} as const;

export const DIRECTION = { toTarget: 1, toOrigin: 2 } as const;
export const EXPLORER = 0x80;
export const VERSION = 0x31;
/** RFC 2166: the packets of later versions, up to this one, are skipped by their lengths. */
const LAST_VERSION = 0x3f;
const LENGTH_FIELDS = 4;
export const SHORT_HEADER = 16;
export const CONTROL_HEADER = 72;

/** What one end calls a circuit. */
export interface CircuitIds {
  port: number;
  correlator: number;
  transport: number;
}

/** The long header. The origin is whoever started the circuit, whichever way a message goes. */
export interface Control {
  largestFrame: number;
  flags: number;
  /** Twelve hex digits, in Token Ring bit order. */
  targetMac: string;
  originMac: string;
  originSap: number;
  targetSap: number;
  direction: number;
  origin: CircuitIds;
  target: CircuitIds;
}

export interface DlswMessage {
  type: number;
  flowControl: number;
  /** The receiver's ids, or 0 while they are unknown. */
  correlator: number;
  port: number;
  control?: Control;
  data: Buffer;
}

export const NO_IDS: CircuitIds = { port: 0, correlator: 0, transport: 0 };

const NAMES = new Map<number, string>(
  Object.entries(MESSAGE).map(([name, type]) => [type, name.replace(/[A-Z]/g, '_$&').toUpperCase()]),
);
const MAY_BE_SHORT = new Set<number>([MESSAGE.infoframe, MESSAGE.ifcm, MESSAGE.keepalive]);

export function messageName(type: number): string {
  return NAMES.get(type) ?? `type ${hexOf(type, 2)}`;
}

/** The length of the message at `at`, or undefined until four bytes of it are there. */
export function messageLength(bytes: Buffer, at = 0): number | undefined {
  const version = bytes[at];
  const header = bytes[at + 1];
  if (version !== undefined && (version < VERSION || version > LAST_VERSION)) {
    throw new CodecError(`a DLSw message begins with ${hexOf(version, 2)}, not 31`, { offset: 0 });
  }
  if (
    header !== undefined &&
    (version === VERSION ? header !== SHORT_HEADER && header !== CONTROL_HEADER : header < LENGTH_FIELDS)
  ) {
    throw new CodecError(`a DLSw header cannot have a length of ${header}`, { offset: 1 });
  }
  return header === undefined || at + LENGTH_FIELDS > bytes.length
    ? undefined
    : header + bytes.readUInt16BE(at + 2);
}

function readIds(bytes: Buffer, at: number): CircuitIds {
  return {
    port: bytes.readUInt32BE(at),
    correlator: bytes.readUInt32BE(at + 4),
    transport: bytes.readUInt32BE(at + 8),
  };
}

function writeIds(bytes: Buffer, at: number, ids: CircuitIds): void {
  bytes.writeUInt32BE(ids.port, at);
  bytes.writeUInt32BE(ids.correlator, at + 4);
  bytes.writeUInt32BE(ids.transport, at + 8);
}

function readControl(header: Buffer): Control {
  return {
    largestFrame: header.readUInt8(20),
    flags: header.readUInt8(21),
    targetMac: toHex(header.subarray(24, 30)),
    originMac: toHex(header.subarray(30, 36)),
    originSap: header.readUInt8(36),
    targetSap: header.readUInt8(37),
    direction: header.readUInt8(38),
    origin: readIds(header, 44),
    target: readIds(header, 56),
  };
}

/** One whole message. Its data is a view into `bytes`. */
export function parseMessage(bytes: Buffer, at = 0, end = bytes.length): DlswMessage {
  if (messageLength(bytes, at) !== end - at) {
    throw new CodecError('a DLSw message is not as long as it states', { offset: 2 });
  }
  if (bytes[at] !== VERSION)
    throw new CodecError('this DLSw packet is of a later version than 31', { offset: 0 });
  const dataAt = at + bytes.readUInt8(at + 1);
  const type = bytes.readUInt8(at + 14);
  const short = dataAt - at === SHORT_HEADER;
  if (short && !MAY_BE_SHORT.has(type) && NAMES.has(type)) {
    throw new CodecError(`${messageName(type)} lacks its control header`, { offset: 1 });
  }
  return {
    type,
    flowControl: bytes.readUInt8(at + 15),
    correlator: bytes.readUInt32BE(at + 4),
    port: bytes.readUInt32BE(at + 8),
    control: short ? undefined : readControl(bytes.subarray(at, dataAt)),
    data: dataAt === end ? EMPTY : bytes.subarray(dataAt, end),
  };
}

/** Only the header, so that the data can follow it into a stream without being copied. */
export function buildHeader({ type, flowControl, correlator, port, control, data }: DlswMessage): Buffer {
  const header = control ? Buffer.alloc(CONTROL_HEADER) : Buffer.allocUnsafe(SHORT_HEADER);
  header[0] = VERSION;
  header[1] = header.length;
  header.writeUInt16BE(checkRange(data.length, 0xffff, 'the length of a DLSw message'), 2);
  header.writeUInt32BE(correlator, 4);
  header.writeUInt32BE(port, 8);
  header.writeUInt16BE(0, 12);
  header[14] = type;
  header[15] = flowControl;
  if (!control) return header;

  header.set([0x42, 0x01, 0, 0, control.largestFrame, control.flags, 0, type], 16);
  header.set(fromHex(control.targetMac, 6, 'targetMac'), 24);
  header.set(fromHex(control.originMac, 6, 'originMac'), 30);
  header.set([control.originSap, control.targetSap, control.direction], 36);
  writeIds(header, 44, control.origin);
  writeIds(header, 56, control.target);
  return header;
}

export function buildMessage(message: DlswMessage): Buffer {
  return Buffer.concat([buildHeader(message), message.data]);
}

/** Converts between an Ethernet address and DLSw's form of it, by reversing the bits of each byte. */
export function flipMac(mac: string): string {
  const mirrored = (byte: number): number =>
    parseInt([...byte.toString(2).padStart(8, '0')].reverse().join(''), 2);
  return toHex(Buffer.from(fromHex(mac, 6, 'mac').map(mirrored)));
}
