// Synchronous callout (ICAL): the correlation token, and data in one piece behind a four-byte length.
import { CodecError } from '../errors.js';
import { NAME_LENGTH, readName, writeName, type Encoding } from './text.js';

export const TOKEN_LENGTH = 40;
/** A piece's length counts these bytes too. */
export const PIECE_PREFIX = 4;

const TOKEN_AT = { ims: 4, message: 16, tpipe: 24, user: 32 } as const;
const CONTROL_DATA = '*CTLDAT*';

export interface Token {
  /** The IMS, its member token and its message token, in hex: these tell one request from every other. */
  id: string;
  tpipe: string;
  /** The user of the program that issued the ICAL. */
  user: string;
}

/** IMS writes the token, so its names are EBCDIC whatever the client's encoding. */
export function readToken(token: Buffer): Token {
  return {
    id: token.toString('hex', TOKEN_AT.ims, TOKEN_AT.tpipe),
    tpipe: readName(token, TOKEN_AT.tpipe, 'ebcdic'),
    user: readName(token, TOKEN_AT.user, 'ebcdic'),
  };
}

export function buildToken(
  message: bigint,
  { ims, tpipe, user }: Record<'ims' | 'tpipe' | 'user', string>,
): Buffer {
  const token = Buffer.alloc(TOKEN_LENGTH);
  token.writeUInt16BE(TOKEN_LENGTH, 0);
  writeName(token, TOKEN_AT.ims, ims, 'ebcdic', 'ims');
  token.writeBigUInt64BE(message, TOKEN_AT.message);
  writeName(token, TOKEN_AT.tpipe, tpipe, 'ebcdic', 'tpipe');
  writeName(token, TOKEN_AT.user, user, 'ebcdic', 'user');
  return token;
}

export function piecesLength(pieces: readonly Buffer[]): number {
  return pieces.reduce((sum, { length }) => sum + PIECE_PREFIX + length, 0);
}

/** Returns the offset after the last piece. */
export function writePieces(bytes: Buffer, start: number, pieces: readonly Buffer[]): number {
  let at = start;
  for (const piece of pieces) {
    at = bytes.writeUInt32BE(PIECE_PREFIX + piece.length, at);
    at += piece.copy(bytes, at);
  }
  return at;
}

/** The piece that reaches exactly to `end`. Control data before it is passed over. */
export function readPiece(bytes: Buffer, start: number, end: number, encoding: Encoding): Buffer {
  for (let at = start; ;) {
    const length = at + PIECE_PREFIX > end ? 0 : bytes.readUInt32BE(at);
    if (length >= PIECE_PREFIX && at + length === end) return bytes.subarray(at + PIECE_PREFIX, end);
    const fits = length >= PIECE_PREFIX + NAME_LENGTH && at + length < end;
    if (!fits || readName(bytes, at + PIECE_PREFIX, encoding) !== CONTROL_DATA) {
      throw new CodecError(`a data length of ${length} does not fit the message`, {
        offset: at,
        field: 'LLLL',
      });
    }
    at += length;
  }
}
