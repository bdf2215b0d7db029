// A path information unit: the FID2 transmission header, the request/response header and the RU.
import { CodecError } from '../errors.js';
import { EMPTY } from './fields.js';
import { readSense, SENSE, senseBytes } from './sense.js';

export interface Piu {
  expedited: boolean;
  odai: boolean;
  daf: number;
  oaf: number;
  snf: number;
  /** The three RH bytes as one number; see `RH`. */
  rh: number;
  ru: Buffer;
}

export const RH = {
  response: 0x800000,
  /** A mask, for `fmd`, `nc`, `dfc` and `sc`. */
  category: 0x600000,
  fmd: 0x000000,
  nc: 0x200000,
  dfc: 0x400000,
  sc: 0x600000,
  fi: 0x080000,
  sdi: 0x040000,
  bc: 0x020000,
  ec: 0x010000,
  only: 0x030000,
  dr1: 0x008000,
  dr2: 0x002000,
  /** In a request. */
  exception: 0x001000,
  /** In a response. */
  negative: 0x001000,
  largerWindow: 0x000400,
  qri: 0x000200,
  pacing: 0x000100,
  bb: 0x000080,
  eb: 0x000040,
  cd: 0x000020,
  alternateCode: 0x000008,
  enciphered: 0x000004,
  padded: 0x000002,
  ceb: 0x000001,
} as const;

export const TH_LENGTH = 6;
export const PIU_HEADER_LENGTH = 9;

const FID_MASK = 0xf0;
const FID2 = 0x20;
const FIRST = 0x08;
const LAST = 0x04;
const WHOLE = FIRST | LAST;
const ODAI = 0x02;
const EFI = 0x01;
/** Unconfirmed: the first segment holds at least ten bytes after its TH. */
const MIN_MAXDATA = TH_LENGTH + 10;
/** The RH and the largest RU that a BIND can state. */
const MAX_REASSEMBLED = PIU_HEADER_LENGTH + 15 * 2 ** 15;

type SegmentPosition = 'middle' | 'last' | 'first' | 'whole';
const POSITIONS = ['middle', 'last', 'first', 'whole'] as const;

interface TransmissionHeader extends Omit<Piu, 'rh' | 'ru'> {
  position: SegmentPosition;
}

function formatByte(frame: Buffer): number {
  if (frame.length < TH_LENGTH) {
    throw new CodecError('the transmission header is cut short', {
      offset: frame.length,
      sense: SENSE.shortTh,
    });
  }
  const format = frame.readUInt8(0);
  if ((format & FID_MASK) !== FID2) {
    throw new CodecError(`FID ${format >> 4} is not FID2`, { offset: 0, sense: SENSE.badFid });
  }
  return format;
}

export function parseTh(frame: Buffer): TransmissionHeader {
  const format = formatByte(frame);
  return {
    position: POSITIONS[((format & WHOLE) >> 2) as 0 | 1 | 2 | 3],
    expedited: (format & EFI) !== 0,
    odai: (format & ODAI) !== 0,
    daf: frame.readUInt8(2),
    oaf: frame.readUInt8(3),
    snf: frame.readUInt16BE(4),
  };
}

/** The RU is a view into the frame. Of a first segment, it is the part that the segment holds. */
export function parsePiu(frame: Buffer): Piu {
  const format = formatByte(frame);
  if (!(format & FIRST))
    throw new CodecError('a segment has no first one', { offset: 0, sense: SENSE.badSegment });
  if (frame.length < PIU_HEADER_LENGTH) {
    throw new CodecError('the RH is cut short', { offset: frame.length, sense: SENSE.shortRh });
  }
  return {
    expedited: (format & EFI) !== 0,
    odai: (format & ODAI) !== 0,
    daf: frame.readUInt8(2),
    oaf: frame.readUInt8(3),
    snf: frame.readUInt16BE(4),
    rh: frame.readUIntBE(TH_LENGTH, 3),
    ru: frame.length === PIU_HEADER_LENGTH ? EMPTY : frame.subarray(PIU_HEADER_LENGTH),
  };
}

function buildFrame(piu: Piu, mapping: number, body: Buffer): Buffer {
  const bodyAt = mapping & FIRST ? PIU_HEADER_LENGTH : TH_LENGTH;
  const frame = Buffer.allocUnsafe(bodyAt + body.length);
  frame[0] = FID2 | mapping | (piu.odai ? ODAI : 0) | (piu.expedited ? EFI : 0);
  frame[1] = 0;
  frame.writeUInt8(piu.daf, 2);
  frame.writeUInt8(piu.oaf, 3);
  frame.writeUInt16BE(piu.snf, 4);
  if (mapping & FIRST) frame.writeUIntBE(piu.rh, TH_LENGTH, 3);
  frame.set(body, bodyAt);
  return frame;
}

export function buildPiu(piu: Piu): Buffer {
  return buildFrame(piu, WHOLE, piu.ru);
}

/** Frames of at most `maxData` bytes, TH included. */
export function buildSegments(piu: Piu, maxData: number): Buffer[] {
  const { ru } = piu;
  if (PIU_HEADER_LENGTH + ru.length <= maxData) return [buildPiu(piu)];
  if (!(maxData >= MIN_MAXDATA))
    throw new CodecError(`must be at least ${MIN_MAXDATA}`, { field: 'maxData' });
  const step = maxData - TH_LENGTH;
  const frames = [buildFrame(piu, FIRST, ru.subarray(0, maxData - PIU_HEADER_LENGTH))];
  for (let at = maxData - PIU_HEADER_LENGTH; at < ru.length; at += step) {
    frames.push(buildFrame(piu, at + step >= ru.length ? LAST : 0, ru.subarray(at, at + step)));
  }
  return frames;
}

/** Joins the segments that arrive in one direction of a link. Sessions may interleave theirs. */
export class Reassembler {
  readonly #open = new Map<number, { snf: number; parts: Buffer[]; length: number }>();

  get idle(): boolean {
    return this.#open.size === 0;
  }

  /** The PIU that this frame completes. After an error, the unfinished RU is dropped. */
  push(frame: Buffer): Piu | undefined {
    const format = formatByte(frame);
    if ((format & WHOLE) === WHOLE && this.#open.size === 0) return parsePiu(frame);

    const flow = ((format & (ODAI | EFI)) << 16) | frame.readUInt16BE(2);
    const snf = frame.readUInt16BE(4);
    let open = this.#open.get(flow);
    this.#open.delete(flow);
    const fail = (reason: string): CodecError =>
      new CodecError(reason, { offset: 0, sense: SENSE.badSegment });
    if (format & FIRST) {
      if (open) throw fail('an RU begins before the last segment of the one before');
      if (format & LAST) return parsePiu(frame);
      open = { snf, parts: [frame], length: frame.length };
    } else {
      if (!open) throw fail('a segment has no first one');
      if (open.snf !== snf) throw fail('the segments of an RU differ in sequence number');
      if (frame.length > TH_LENGTH) open.parts.push(frame.subarray(TH_LENGTH));
      open.length += frame.length - TH_LENGTH;
      if (open.length > MAX_REASSEMBLED) throw fail('the segments add up to more than any RU can be');
      if (format & LAST) return parsePiu(Buffer.concat(open.parts, open.length));
    }
    this.#open.set(flow, open);
    return undefined;
  }
}

const COPIED_TO_RESPONSE = RH.category | RH.dr1 | RH.dr2 | RH.qri;
const NS_HEADER_LENGTH = 3;

/** Formatted data to or from the SSCP, whose address is 0. Sessions with ODAI set may use that address too. */
export function isNetworkService({ rh, odai, daf, oaf }: Piu): boolean {
  return (rh & (RH.category | RH.fi)) === RH.fi && !odai && (daf === 0 || oaf === 0);
}

/** How many leading bytes say which request this is: none for data. */
function codeLength(request: Piu): number {
  if (request.rh & RH.category) return 1;
  return isNetworkService(request) ? NS_HEADER_LENGTH : 0;
}

function responseTo(request: Piu, flags: number, ru: Buffer): Piu {
  const { expedited, odai, daf, oaf, snf } = request;
  const format = codeLength(request) === 0 ? 0 : RH.fi;
  const rh = RH.response | RH.only | (request.rh & COPIED_TO_RESPONSE) | format | flags;
  return { expedited, odai, daf: oaf, oaf: daf, snf, rh, ru };
}

export function positiveResponse(request: Piu, ru?: Buffer): Piu {
  const length = codeLength(request);
  return responseTo(request, 0, ru ?? (length === 0 ? EMPTY : request.ru.subarray(0, length)));
}

export function negativeResponse(request: Piu, sense: string): Piu {
  const ru = Buffer.concat([senseBytes(sense), request.ru.subarray(0, codeLength(request))]);
  return responseTo(request, RH.sdi | RH.negative, ru);
}

/** The sense data of a negative response, or of a request that the network turned into an exception. */
export function senseOf({ rh, ru }: Piu): string | undefined {
  return rh & RH.sdi && ru.length >= 4 ? readSense(ru, 0) : undefined;
}
