// ELM Link: a 35-byte header and the data go to a CICS sockets listener; a status block and the COMMAREA come back.
import { codePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import { checkRange, decodeName, EMPTY, paddedName } from '../sna/fields.js';

export const HEADER_LENGTH = 35;
export const MAX_COMMAREA = 32_767;
export const CONNECTION = { single: 0x01, open: 0x02, use: 0x04, close: 0x08 } as const;
export const STATUS = {
  version: 0x01,
  userData: 0x02,
  unknownProgram: 0x03,
  badTransaction: 0x04,
  inquiryFailed: 0x05,
  unusableProgram: 0x06,
  ran: 0x07,
  abend: 0x08,
  executionFailed: 0x09,
  badHeader: 0x0a,
  serverException: 0x0b,
  metadata: 0x0c,
} as const;

const HARMLESS = new Set<number>([STATUS.version, STATUS.userData, STATUS.ran]);
const LENGTH = 4;
const MAX_STATUS = 4096;
const MAX_TEXT = 512;
const FORMAT_AT = 34;
const FORMATS = { microsoft: 1, ibm: 2 } as const;
const IBM_FIRST_BYTE = 0x01;
const OFFSETS = {
  microsoft: { user: 0, password: 8, program: 16, length: 24, dataLength: 26, version: 30, connection: 32 },
  ibm: { user: 9, password: 1, program: 17, length: 25, dataLength: 27, version: 31, connection: 33 },
} as const;
const NAME = 8;
const ASTERISK = 0x5c;

export interface RequestHeader {
  user: string;
  password: string;
  program: string;
  /** Of the COMMAREA. */
  length: number;
  /** How many bytes follow the header. */
  dataLength: number;
  version: number;
  format: keyof typeof FORMATS;
  connection: number;
}

export interface StatusField {
  code: number;
  data: Buffer;
}

/** `text` came in place of a status block. `commarea` is absent after a failure. */
export type Reply = { status: StatusField[]; commarea?: Buffer } | { text: string };

/** A single call. Version 0 has no data length, so the whole area is sent. */
export function buildRequest(header: Omit<RequestHeader, 'dataLength' | 'connection'>, data: Buffer): Buffer {
  const { length, version, format } = header;
  const at = OFFSETS[format];
  checkRange(data.length, checkRange(length, MAX_COMMAREA, 'length'), 'commarea');
  const bytes = Buffer.alloc(HEADER_LENGTH + (version === 0 ? length : data.length));
  for (const name of ['user', 'password', 'program'] as const)
    paddedName(header[name], name).copy(bytes, at[name]);
  bytes.writeUInt16BE(length, at.length);
  if (version !== 0) {
    bytes.writeUInt32BE(data.length, at.dataLength);
    bytes[at.version] = version;
    bytes[at.connection] = CONNECTION.single;
  }
  if (format === 'ibm') bytes[0] = IBM_FIRST_BYTE;
  if (format === 'ibm' || version !== 0) bytes[FORMAT_AT] = FORMATS[format];
  data.copy(bytes, HEADER_LENGTH);
  return bytes;
}

/** Undefined while some of the header is still to come. */
export function parseHeader(bytes: Buffer): RequestHeader | undefined {
  if (bytes.length < HEADER_LENGTH) return undefined;
  const formatByte = bytes.readUInt8(FORMAT_AT);
  const format = formatByte === FORMATS.ibm ? 'ibm' : 'microsoft';
  const at = OFFSETS[format];
  const name = (start: number): string => decodeName(bytes, start, start + NAME);
  if (formatByte > FORMATS.ibm || (format === 'ibm') !== (bytes[0] === IBM_FIRST_BYTE))
    throw new CodecError('the header is in no known format', { offset: FORMAT_AT });
  const version = checkRange(bytes.readUInt8(at.version), 1, 'version');
  const length = checkRange(bytes.readUInt16BE(at.length), MAX_COMMAREA, 'length');
  return {
    user: name(at.user),
    password: name(at.password),
    program: name(at.program),
    length,
    dataLength: version === 0 ? length : checkRange(bytes.readUInt32BE(at.dataLength), length, 'dataLength'),
    version,
    format,
    connection: version === 0 ? CONNECTION.single : bytes.readUInt8(at.connection),
  };
}

function counted(bytes: Buffer): Buffer {
  const length = Buffer.allocUnsafe(LENGTH);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

export function buildReply(status: readonly StatusField[], commarea = EMPTY): Buffer {
  const fields = status.map(({ code, data }) => counted(Buffer.concat([Buffer.of(code), data])));
  return Buffer.concat([counted(Buffer.concat(fields)), commarea]);
}

export function failuresIn(status: readonly StatusField[]): StatusField[] {
  return status.filter(({ code }) => !HARMLESS.has(code));
}

/** A listener writes in EBCDIC, or in ASCII with MSGFORM=ASCII. */
function textIn(bytes: Buffer): string | undefined {
  const shown = bytes.subarray(0, MAX_TEXT);
  const text = bytes.readUInt8(0) >= 0x80 ? codePage(37).decode(shown) : shown.toString('latin1');
  return /^[A-Za-z][ -~]{2}/.test(text) ? text.replace(/[^ -~]+/g, ' ').trim() : undefined;
}

function parseStatus(bytes: Buffer, end: number): StatusField[] {
  const status: StatusField[] = [];
  for (let at = LENGTH; at < end;) {
    const length = at + LENGTH <= end ? bytes.readUInt32BE(at) : 0;
    const next = at + LENGTH + length;
    if (length === 0 || next > end) throw new CodecError('a status field has a wrong length', { offset: at });
    status.push({ code: bytes.readUInt8(at + LENGTH), data: bytes.subarray(at + LENGTH + 1, next) });
    at = next;
  }
  return status;
}

/**
 * `bytes` is all that has come, for a COMMAREA of `length`. Undefined while more is due: a reply is read by count, and
 * only a text lasts until the connection has `ended`.
 */
export function parseReply(bytes: Buffer, length: number, ended = false): Reply | undefined {
  if (bytes.length < (ended ? 3 : LENGTH)) return undefined;
  const text = textIn(bytes);
  if (text !== undefined) return ended || bytes.length >= MAX_TEXT ? { text } : undefined;
  if (bytes.length < LENGTH) return undefined;
  const size = bytes.readUInt32BE(0);
  if (size === 0)
    throw new CodecError('it begins with zeros, as an old listener answers for an unknown transaction');
  if (size > MAX_STATUS) throw new CodecError(`a status block cannot have a length of ${size}`);
  const end = LENGTH + size;
  if (bytes.length < end) return undefined;
  const status = parseStatus(bytes, end);
  if (failuresIn(status).length > 0) return { status };
  return bytes.length < end + length ? undefined : { status, commarea: bytes.subarray(end, end + length) };
}

/** Hides the password in each header of a client's stream, cut anywhere. After a header that is none, it hides all. */
export function maskRequests(sink: (bytes: Buffer) => void): (bytes: Buffer) => void {
  const header = Buffer.alloc(HEADER_LENGTH);
  let filled = 0;
  let dataLeft = 0;
  let lost = false;
  return (bytes) => {
    const copy = Buffer.from(bytes);
    for (let at = 0; at < copy.length; at++) {
      if (lost) copy[at] = ASTERISK;
      else if (dataLeft > 0) dataLeft--;
      else {
        header[filled] = copy.readUInt8(at);
        const { password } = OFFSETS[header[0] === IBM_FIRST_BYTE ? 'ibm' : 'microsoft'];
        if (filled >= password && filled < password + NAME) copy[at] = ASTERISK;
        if (++filled < HEADER_LENGTH) continue;
        filled = 0;
        try {
          dataLeft = parseHeader(header)?.dataLength ?? 0;
        } catch {
          lost = true;
        }
      }
    }
    sink(copy);
  };
}
