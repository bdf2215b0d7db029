// LLLL | IRM | LL ZZ data ... | 00 04 00 00
// LLLL | IRM | LLLL data | 00 04 00 00      the response to a callout
import { CodecError } from '../errors.js';
import { piecesLength, readPiece, TOKEN_LENGTH, writePieces } from './callout.js';
import { MESSAGE_TYPES, type MessageType } from './flags.js';
import { readSegments, segmentsLength, writeSegments } from './segments.js';
import {
  decodeCharacter,
  encodeCharacter,
  NAME_LENGTH,
  readName,
  writeName,
  type Dialect,
  type Encoding,
} from './text.js';

export interface Request extends Dialect {
  /** Undefined for a letter that names no type. */
  type: MessageType | undefined;
  f0: number;
  f1: number;
  f2: number;
  f3: number;
  f5: number;
  nakReason: number;
  timer: number;
  socket: number;
  /** IRM_ES: 0 none, 1 UTF-8, 2 UTF-16. */
  unicode: number;
  clientId: string;
  transaction: string;
  datastore: string;
  lterm: string;
  user: string;
  group: string;
  password: string;
  /** The fields from here on make the header longer, even when they are blank. */
  application?: string;
  /** Where undeliverable output goes; on RESUME TPIPE, the queue to read. */
  queue?: string;
  modName?: string;
  /** A callout's correlation token. Zeros on a fetch. */
  token?: Buffer;
  /** Without LL and ZZ. The response to a callout has one at most, of any length. */
  segments: readonly Buffer[];
}

export type RequestFields = Dialect & { type: MessageType } & Partial<Request>;

/** Offsets from the start of LLLL. */
export const AT = {
  irmLength: 4,
  level: 6,
  f0: 7,
  exit: 8,
  nakReason: 16,
  f5: 20,
  timer: 21,
  socket: 22,
  unicode: 23,
  clientId: 24,
  f1: 32,
  f2: 33,
  f3: 34,
  type: 35,
  transaction: 36,
  datastore: 44,
  lterm: 52,
  user: 60,
  group: 68,
  password: 76,
  application: 84,
  queue: 92,
  adapter: 100,
  converter: 108,
  modName: 116,
  token: 124,
} as const;

export const LLLL = 4;
export const MIN_REQUEST = 88;
const MIN_IRM = 80;
const END_MARKER = 0x00040000;
const END_LENGTH = 4;

const EXIT_IDS = { SAMPLE: '*SAMPLE*', SAMPL1: '*SAMPL1*' } as const;
const TYPES_BY_LETTER = new Map<string, MessageType>(
  Object.entries(MESSAGE_TYPES).map(([type, letter]) => [letter, type as MessageType]),
);

/** The shortest header that holds the given fields. */
function headerFor({ application, queue, modName, token }: RequestFields): { level: number; length: number } {
  if (modName !== undefined || token) return { level: 3, length: 160 };
  if (queue !== undefined) return { level: 1, length: 96 };
  return { level: 0, length: application === undefined ? MIN_IRM : 88 };
}

export function isCalloutResponse({ type }: Pick<Request, 'type'>): boolean {
  return type === 'callout-response' || type === 'callout-response-ack';
}

export function buildRequest(request: RequestFields): Buffer {
  const { encoding, segments = [] } = request;
  const inPieces = isCalloutResponse(request);
  if (!inPieces && segments.some((segment) => segment.length === 0)) {
    throw new CodecError('IMS Connect takes an empty record for the end of the message', {
      field: 'records',
    });
  }
  const { level, length } = headerFor(request);
  const dataStart = LLLL + length;
  const dataLength = (inPieces ? piecesLength : segmentsLength)(segments);
  const bytes = Buffer.allocUnsafe(dataStart + dataLength + END_LENGTH).fill(0, 0, dataStart);
  bytes.writeUInt32BE(bytes.length, 0);
  bytes.writeUInt16BE(length, AT.irmLength);
  bytes.writeUInt16BE(request.nakReason ?? 0, AT.nakReason);
  bytes[AT.level] = level;
  bytes[AT.f0] = request.f0 ?? 0;
  bytes[AT.f1] = request.f1 ?? 0;
  bytes[AT.f2] = request.f2 ?? 0;
  bytes[AT.f3] = request.f3 ?? 0;
  bytes[AT.type] = encodeCharacter(MESSAGE_TYPES[request.type], encoding);
  bytes[AT.f5] = request.f5 ?? 0;
  bytes[AT.timer] = request.timer ?? 0;
  bytes[AT.socket] = request.socket ?? 0;
  bytes[AT.unicode] = request.unicode ?? 0;
  const name = (field: keyof typeof AT, value = ''): void => {
    const at = AT[field];
    if (at < dataStart) writeName(bytes, at, value, encoding, field);
  };
  name('exit', EXIT_IDS[request.exit]);
  name('clientId', request.clientId);
  name('transaction', request.transaction);
  name('datastore', request.datastore);
  name('lterm', request.lterm);
  name('user', request.user);
  name('group', request.group);
  name('password', request.password);
  name('application', request.application);
  name('queue', request.queue);
  name('adapter');
  name('converter');
  name('modName', request.modName);
  request.token?.copy(bytes, AT.token, 0, TOKEN_LENGTH);
  bytes.writeUInt32BE(END_MARKER, (inPieces ? writePieces : writeSegments)(bytes, dataStart, segments));
  return bytes;
}

/** From the first 16 bytes of a request. Undefined if they name neither sample exit. */
export function dialectOf(bytes: Buffer): Dialect | undefined {
  const encoding = bytes[AT.exit] === encodeCharacter('*', 'ascii') ? 'ascii' : 'ebcdic';
  const id = readName(bytes, AT.exit, encoding);
  if (id === EXIT_IDS.SAMPL1) return { exit: 'SAMPL1', encoding };
  return id === EXIT_IDS.SAMPLE ? { exit: 'SAMPLE', encoding } : undefined;
}

function typeOf(byte: number, encoding: Encoding): MessageType | undefined {
  // Some clients leave the byte zero, or put the blank of the other encoding in it.
  const blank = byte === 0x00 || byte === 0x20 || byte === 0x40;
  return blank ? 'send-receive' : TYPES_BY_LETTER.get(decodeCharacter(byte, encoding));
}

/** Reads one whole request. An error's `field` is LLLL, IRM_ID, IRM_LEN, LL or EOM. */
export function parseRequest(bytes: Buffer): Request {
  if (bytes.length < MIN_REQUEST || bytes.readUInt32BE(0) !== bytes.length) {
    throw new CodecError(`does not fit a request of ${bytes.length} bytes`, { field: 'LLLL', offset: 0 });
  }
  const dialect = dialectOf(bytes);
  if (!dialect)
    throw new CodecError('is neither *SAMPLE* nor *SAMPL1*', { field: 'IRM_ID', offset: AT.exit });
  const { exit, encoding } = dialect;
  const irmLength = bytes.readUInt16BE(AT.irmLength);
  const dataStart = LLLL + irmLength;
  const dataEnd = bytes.length - END_LENGTH;
  if (irmLength < MIN_IRM || dataStart > dataEnd) {
    throw new CodecError(`${irmLength} is out of range`, { field: 'IRM_LEN', offset: AT.irmLength });
  }
  const type = typeOf(bytes.readUInt8(AT.type), encoding);
  const tokenEnd = AT.token + TOKEN_LENGTH;
  const token = tokenEnd <= dataStart ? bytes.subarray(AT.token, tokenEnd) : undefined;
  const inPieces = isCalloutResponse({ type });
  const segments = inPieces ? [] : readSegments(bytes, dataStart, dataEnd);
  if (bytes.readUInt32BE(dataEnd) !== END_MARKER || segments.some((segment) => segment.length === 0)) {
    throw new CodecError('the end marker is missing or misplaced', { field: 'EOM', offset: dataEnd });
  }
  if (inPieces && token && dataStart < dataEnd) segments.push(readPiece(bytes, dataStart, dataEnd, encoding));
  // Clients claim levels that their header is too short for, so only its length counts.
  const optional = (at: number): string | undefined =>
    at + NAME_LENGTH <= dataStart ? readName(bytes, at, encoding) : undefined;
  return {
    exit,
    encoding,
    type,
    f0: bytes.readUInt8(AT.f0),
    f1: bytes.readUInt8(AT.f1),
    f2: bytes.readUInt8(AT.f2),
    f3: bytes.readUInt8(AT.f3),
    f5: bytes.readUInt8(AT.f5),
    nakReason: bytes.readUInt16BE(AT.nakReason),
    timer: bytes.readUInt8(AT.timer),
    socket: bytes.readUInt8(AT.socket),
    unicode: bytes.readUInt8(AT.unicode),
    clientId: readName(bytes, AT.clientId, encoding),
    transaction: readName(bytes, AT.transaction, encoding),
    datastore: readName(bytes, AT.datastore, encoding),
    lterm: readName(bytes, AT.lterm, encoding),
    user: readName(bytes, AT.user, encoding),
    group: readName(bytes, AT.group, encoding),
    password: readName(bytes, AT.password, encoding),
    application: optional(AT.application),
    queue: optional(AT.queue),
    modName: optional(AT.modName),
    token,
    segments,
  };
}

/** The one segment of a request that IMS Connect answers itself. */
export const PING = 'PING IMS_CONNECT';
