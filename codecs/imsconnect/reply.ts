// output   [LLLL] [*REQMOD*] [*GENCID*] {LL ZZ data}* *CSMOKY*
// status   [LLLL] *REQSTS*
// callout  LLLL *CORTKN* [*REQMOD*] [*CTLDAT*] LLLL data *CSMOKY*
import { CodecError } from '../errors.js';
import { piecesLength, readPiece, TOKEN_LENGTH, writePieces } from './callout.js';
import { F1, REPLY_FLAG } from './flags.js';
import { LLLL } from './request.js';
import { readSegments, SEGMENT_PREFIX, segmentsLength, writeSegments } from './segments.js';
import { NAME_LENGTH, readName, writeName, type Dialect, type Encoding } from './text.js';

/** Ends with the complete status message (CSM). */
export interface Output {
  kind: 'output';
  /** `REPLY_FLAG` bits. */
  flags: number;
  /** The host's protocol level, if it tells. */
  level?: number;
  modName?: string;
  clientId?: string;
  segments: readonly Buffer[];
  /** Marks a callout, whose data is its one segment, of any length. */
  token?: Buffer;
  /** Why a callout has no data. Its token is enough to refuse it, and the stream is still in step. */
  unreadable?: string;
}

/** The request status message (RSM): an error, a timer, or the end of a commit. */
export interface Status {
  kind: 'status';
  flags: number;
  /** RACF's return code after a security failure, otherwise OTMA's reason code. */
  detail: number;
  returnCode: number;
  reason: number;
}

export type Reply = Output | Status;

interface Structure {
  id: string;
  length: number;
}

export const CSM: Structure = { id: '*CSMOKY*', length: 12 };
export const RSM: Structure = { id: '*REQSTS*', length: 20 };
const RMM: Structure = { id: '*REQMOD*', length: 20 };
const GENCID: Structure = { id: '*GENCID*', length: 20 };
const BODY = SEGMENT_PREFIX + NAME_LENGTH;
const COR: Structure = { id: '*CORTKN*', length: BODY + TOKEN_LENGTH };

export function isStructure(
  bytes: Buffer,
  at: number,
  { id, length }: Structure,
  encoding: Encoding,
): boolean {
  return (
    at + length <= bytes.length &&
    bytes.readUInt16BE(at) === length &&
    readName(bytes, at + SEGMENT_PREFIX, encoding) === id
  );
}

export function buildReply(reply: Reply, { exit, encoding }: Dialect): Buffer {
  let at = exit === 'SAMPL1' ? LLLL : 0;
  const bytes = Buffer.allocUnsafe(at + replyLength(reply));
  if (at > 0) bytes.writeUInt32BE(bytes.length, 0);
  const begin = ({ id, length }: Structure, flags = 0, extra = 0): void => {
    bytes.writeUInt32BE(length * 0x10000 + flags * 0x100 + extra, at);
    writeName(bytes, at + SEGMENT_PREFIX, id, encoding, 'id');
  };
  const named = (structure: Structure, field: string, name: string | undefined): void => {
    if (name === undefined) return;
    begin(structure);
    writeName(bytes, at + BODY, name, encoding, field);
    at += structure.length;
  };
  if (reply.kind === 'status') {
    begin(RSM, reply.flags, reply.detail);
    bytes.writeUInt32BE(reply.returnCode, at + BODY);
    bytes.writeUInt32BE(reply.reason, at + BODY + 4);
  } else {
    if (reply.token) {
      begin(COR);
      reply.token.copy(bytes, at + BODY);
      at += COR.length;
    }
    named(RMM, 'modName', reply.modName);
    named(GENCID, 'clientId', reply.clientId);
    at = (reply.token ? writePieces : writeSegments)(bytes, at, reply.segments);
    begin(CSM, reply.level === undefined ? reply.flags : reply.flags | REPLY_FLAG.hasLevel, reply.level);
  }
  return bytes;
}

function replyLength(reply: Reply): number {
  if (reply.kind === 'status') return RSM.length;
  const names =
    (reply.modName === undefined ? 0 : RMM.length) + (reply.clientId === undefined ? 0 : GENCID.length);
  const data = reply.token ? COR.length + piecesLength(reply.segments) : segmentsLength(reply.segments);
  return names + data + CSM.length;
}

/**
 * Reads one whole reply. `asked` is the request's F1: a structure that it did not ask for is data that
 * happens to look like one. So is a correlation token, unless `callouts` were fetched.
 */
export function parseReply(
  bytes: Buffer,
  { exit, encoding }: Dialect,
  asked: number = F1.modName | F1.clientId,
  callouts = false,
): Reply {
  let at = exit === 'SAMPL1' ? LLLL : 0;
  if (bytes.length < at + CSM.length || (at > 0 && bytes.readUInt32BE(0) !== bytes.length)) {
    throw new CodecError(`does not fit a reply of ${bytes.length} bytes`, { field: 'LLLL', offset: 0 });
  }
  if (bytes.length === at + RSM.length && isStructure(bytes, at, RSM, encoding)) {
    return {
      kind: 'status',
      flags: bytes.readUInt8(at + 2),
      detail: bytes.readUInt8(at + 3),
      returnCode: bytes.readUInt32BE(at + BODY),
      reason: bytes.readUInt32BE(at + BODY + 4),
    };
  }
  const end = bytes.length - CSM.length;
  if (!isStructure(bytes, end, CSM, encoding)) {
    throw new CodecError(`the reply ends with neither ${CSM.id} nor ${RSM.id}`, { offset: end });
  }
  const named = (structure: Structure, flag: number): string | undefined => {
    if (!(asked & flag) || at + structure.length > end || !isStructure(bytes, at, structure, encoding))
      return;
    at += structure.length;
    return readName(bytes, at - NAME_LENGTH, encoding);
  };
  const flags = bytes.readUInt8(end + 2);
  const isCallout = callouts && at + COR.length <= end && isStructure(bytes, at, COR, encoding);
  const token = isCallout ? bytes.subarray(at + BODY, (at += COR.length)) : undefined;
  const output: Output = {
    kind: 'output',
    flags: flags & ~REPLY_FLAG.hasLevel,
    level: flags & REPLY_FLAG.hasLevel ? bytes.readUInt8(end + 3) : undefined,
    modName: named(RMM, F1.modName),
    clientId: named(GENCID, F1.clientId),
    segments: token ? [] : readSegments(bytes, at, end),
  };
  if (!token) return output;
  try {
    return { ...output, token, segments: [readPiece(bytes, at, end, encoding)] };
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    return { ...output, token, unreadable: error.reason };
  }
}
