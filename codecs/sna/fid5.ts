// FID5, the transmission header of a session on an RTP connection, and the message of adaptive pacing.
import { CodecError } from '../errors.js';
import { checkRange, Cursor, EMPTY, u16 } from './fields.js';
import { RH, TH_LENGTH, type Piu } from './piu.js';
import { SENSE } from './sense.js';

const FID5_TH_LENGTH = 12;
const RU_AT = FID5_TH_LENGTH + 3;
const FID5 = 0x50;
const WHOLE = 0x0c;
const EFI = 0x01;
/** A session does not read FID2's addresses. These keep its data from being taken for the SSCP's. */
export const NO_ADDRESSES = { odai: true, local: 1, remote: 1 } as const;

/** The top bit of a session address: its sender chose it, as in a BIND. */
export const SENDERS_ADDRESS = 1n << 63n;

export function parseFid5Th(message: Buffer): { address: bigint; whole: boolean } {
  if (message.length < FID5_TH_LENGTH) {
    const facts = { offset: message.length, sense: SENSE.shortTh };
    throw new CodecError('the transmission header is cut short', facts);
  }
  const format = message.readUInt8(0);
  if ((format & 0xf0) !== FID5) {
    throw new CodecError(`FID ${format >> 4} is not FID5`, { offset: 0, sense: SENSE.badFid });
  }
  return { address: message.readBigUInt64BE(4), whole: (format & WHOLE) === WHOLE };
}

/** The RU is a view into the message. */
export function parseFid5(message: Buffer): { address: bigint; piu: Piu } {
  const { address, whole } = parseFid5Th(message);
  if (!whole) throw new CodecError('a segment is not a whole PIU', { offset: 0, sense: SENSE.badSegment });
  if (message.length < RU_AT) {
    throw new CodecError('the RH is cut short', { offset: message.length, sense: SENSE.shortRh });
  }
  const piu = {
    expedited: (message.readUInt8(0) & EFI) !== 0,
    odai: NO_ADDRESSES.odai,
    daf: NO_ADDRESSES.local,
    oaf: NO_ADDRESSES.remote,
    snf: message.readUInt16BE(2),
    rh: message.readUIntBE(FID5_TH_LENGTH, 3),
    ru: message.length === RU_AT ? EMPTY : message.subarray(RU_AT),
  };
  return { address, piu };
}

export function buildFid5(address: bigint, piu: Pick<Piu, 'expedited' | 'snf' | 'rh' | 'ru'>): Buffer {
  const message = Buffer.allocUnsafe(RU_AT + piu.ru.length);
  message[0] = FID5 | WHOLE | (piu.expedited ? EFI : 0);
  message[1] = 0;
  message.writeUInt16BE(piu.snf, 2);
  message.writeBigUInt64BE(address, 4);
  message.writeUIntBE(piu.rh, FID5_TH_LENGTH, 3);
  message.set(piu.ru, RU_AT);
  return message;
}

/** The same segment under a FID2 header, for a `Reassembler`. */
export function asFid2(message: Buffer): Buffer {
  const frame = Buffer.from(message.subarray(FID5_TH_LENGTH - TH_LENGTH));
  frame.set([0x22 | (message.readUInt8(0) & (WHOLE | EFI)), 0, NO_ADDRESSES.local, NO_ADDRESSES.remote]);
  frame.writeUInt16BE(message.readUInt16BE(2), 4);
  return frame;
}

export const PACING_RESPONSE = RH.response | RH.only | RH.pacing;
const PACING_TYPES = ['solicited', 'unsolicited', 'reset-acknowledgement'] as const;
const RESET_WINDOW = 0x20;
const LARGEST_WINDOW = 0x7fff;

export interface PacingMessage {
  type: (typeof PACING_TYPES)[number];
  /** The sender must give up what is left of its window. */
  reset: boolean;
  nextWindow: number;
}

export function isPacingMessage({ rh, ru }: Piu): boolean {
  return (rh & (PACING_RESPONSE | RH.dr1 | RH.dr2)) === PACING_RESPONSE && ru.length > 0;
}

export function parsePacingMessage(ru: Buffer): PacingMessage {
  const cursor = new Cursor(ru, 'the pacing message', SENSE.ruLength);
  const flags = cursor.u8();
  const type = PACING_TYPES[flags >> 6];
  if (!type)
    throw new CodecError('the pacing message has no known type', { offset: 0, sense: SENSE.badData });
  return { type, reset: (flags & RESET_WINDOW) !== 0, nextWindow: cursor.u16() & LARGEST_WINDOW };
}

export function buildPacingMessage({ type, reset, nextWindow }: PacingMessage): Buffer {
  const flags = (PACING_TYPES.indexOf(type) << 6) | (reset ? RESET_WINDOW : 0);
  return Buffer.concat([
    Buffer.of(flags),
    u16(checkRange(nextWindow, LARGEST_WINDOW, 'nextWindow'), 'nextWindow'),
  ]);
}
