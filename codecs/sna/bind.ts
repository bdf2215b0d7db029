// BIND and its negotiable response, for LU6.1 and LU6.2.
import { CodecError } from '../errors.js';
import { hexOf } from '../hex.js';
import { bits, choice, flag, readLayout, writeLayout, type BitField, type Layout } from './bits.js';
import {
  buildVectors,
  checkRange,
  Cursor,
  EMPTY,
  encodeName,
  lv,
  MAX_QUALIFIED_NAME,
  readVectors,
  type ControlVector,
} from './fields.js';

/** What one half-session may do when it sends. */
export interface BindSide {
  multiRuChains: boolean;
  delayedRequests: boolean;
  /** The responses that its chains may ask for. */
  responses: 'none' | 'exception' | 'definite' | 'any';
  prepare: boolean;
  compression: boolean;
  mayEndBracket: boolean;
  /** 0 when not stated. Building rounds it down to a size that a BIND can hold. */
  maxRu: number;
  /** 0 is unpaced. */
  sendWindow: number;
  receiveWindow: number;
  /** LU6.1: the `PROCESSES` that it offers. */
  processes: number;
}

interface SharedFields {
  negotiable: boolean;
  fmProfile: number;
  tsProfile: number;
  /** FM headers are allowed. */
  headers: boolean;
  /** The session starts between brackets, not in one. */
  betweenBrackets: boolean;
  conditionalEnd: boolean;
  alternateCode: boolean;
  hasNumbers: boolean;
  bisSent: boolean;
  flipFlop: boolean;
  /** The primary is the first speaker (LU6.2: the contention winner). */
  primaryWins: boolean;
  /** When the session starts in a bracket. */
  primarySendsFirst: boolean;
  adaptivePacing: boolean;
  luType: number;
  /** Of LU type 6: 0 is LU6.1 and 2 is LU6.2. */
  luLevel: number;
  /** LU6.2, as are the rest: the sender of this image takes a user id and password in attaches. */
  acceptsSecurity: boolean;
  passwordSubstitution: boolean;
  alreadyVerified: boolean;
  persistentVerification: boolean;
  syncLevel: 0 | 1 | 2;
  parallelSessions: boolean;
  cnos: boolean;
}

/** From `plu` on, a field is undefined when the BIND stops before it. */
export interface Bind extends SharedFields {
  primary: BindSide;
  secondary: BindSide;
  cryptography: Buffer;
  plu?: string;
  userData?: Buffer;
  correlator?: Buffer;
  slu?: string;
  vectors: ControlVector[];
  /** The fixed part as it was read. Bits that have no name above are built from here. */
  image: Buffer;
}

/** The meaning of these bits is unconfirmed. */
export const PROCESSES = { sysmsg: 0x20, scheduler: 0x10, qmodel: 0x08 } as const;

const FIXED_LENGTH = 27;
const CRYPTOGRAPHY_LENGTH = bits(26, 0x0f);
const HAS_VECTORS = flag(7, 0x02);
const LU62_LEVEL = 2;
const MIN_RU = 8;

/** A mantissa from 8 to 15 and a power of two. */
function ruSize(at: number): BitField<number> {
  return {
    read: (bytes) =>
      bytes.readUInt8(at) & 0x80 ? (bytes.readUInt8(at) >> 4) << (bytes.readUInt8(at) & 15) : 0,
    write(bytes, size, field) {
      checkRange(size, 15 << 15, field);
      if (size > 0 && size < MIN_RU) throw new CodecError(`must be 0 or at least ${MIN_RU}`, { field });
      const power = 28 - Math.clz32(size);
      bytes[at] = size === 0 ? 0 : ((size >> power) << 4) | power;
    },
  };
}

function sideLayout(protocols: number, size: number, windows: number, processes: number): Layout<BindSide> {
  return {
    multiRuChains: flag(protocols, 0x80),
    delayedRequests: flag(protocols, 0x40),
    responses: choice(protocols, 0x30, ['none', 'exception', 'definite', 'any']),
    prepare: flag(protocols, 0x08),
    compression: flag(protocols, 0x02),
    mayEndBracket: flag(protocols, 0x01),
    maxRu: ruSize(size),
    sendWindow: bits(windows, 0x3f),
    receiveWindow: bits(windows + 1, 0x3f),
    processes: bits(processes),
  };
}

const PRIMARY = sideLayout(4, 11, 12, 16);
const SECONDARY = sideLayout(5, 10, 8, 20);
const SHARED: Layout<SharedFields> = {
  negotiable: choice(1, 0x01, [true, false]),
  fmProfile: bits(2),
  tsProfile: bits(3),
  headers: flag(6, 0x40),
  betweenBrackets: flag(6, 0x20),
  conditionalEnd: flag(6, 0x10),
  alternateCode: flag(6, 0x08),
  hasNumbers: flag(6, 0x04),
  bisSent: flag(6, 0x02),
  flipFlop: choice(7, 0xc0, [false, false, true, false]),
  primaryWins: flag(7, 0x10),
  primarySendsFirst: flag(7, 0x01),
  adaptivePacing: flag(9, 0x80),
  luType: bits(14, 0x7f),
  luLevel: bits(15),
  acceptsSecurity: flag(23, 0x10),
  passwordSubstitution: flag(23, 0x04),
  alreadyVerified: flag(23, 0x02),
  persistentVerification: flag(23, 0x01),
  syncLevel: choice(24, 0x60, [0, 1, 2, 2]),
  parallelSessions: flag(24, 0x02),
  cnos: flag(24, 0x01),
};

/** The sense code that refuses a BIND for the byte at this offset. */
export function bindRefusal(offset: number): string {
  return `0835${hexOf(offset & 0xffff, 4)}`;
}

export function parseBind(ru: Buffer): Bind {
  const cursor = new Cursor(ru, 'BIND', bindRefusal);
  const image = Buffer.from(cursor.take(FIXED_LENGTH));
  const bind: Bind = {
    ...readLayout(SHARED, image),
    primary: readLayout(PRIMARY, image),
    secondary: readLayout(SECONDARY, image),
    cryptography: cursor.take(CRYPTOGRAPHY_LENGTH.read(image)),
    vectors: [],
    image,
  };
  if (cursor.more) bind.plu = cursor.name(MAX_QUALIFIED_NAME);
  if (cursor.more) bind.userData = cursor.lv();
  if (cursor.more) bind.correlator = cursor.lv();
  if (cursor.more) bind.slu = cursor.name(MAX_QUALIFIED_NAME);
  bind.vectors = readVectors(cursor);
  return bind;
}

export function buildBind(bind: Bind): Buffer {
  const fixed = Buffer.from(bind.image);
  writeLayout(SHARED, fixed, bind);
  writeLayout(PRIMARY, fixed, bind.primary);
  writeLayout(SECONDARY, fixed, bind.secondary);
  CRYPTOGRAPHY_LENGTH.write(fixed, bind.cryptography.length, 'cryptography');
  if (bind.luLevel === LU62_LEVEL) HAS_VECTORS.write(fixed, bind.vectors.length > 0, 'vectors');

  const name = (field: 'plu' | 'slu'): Buffer | undefined =>
    bind[field] === undefined ? undefined : encodeName(bind[field], field, MAX_QUALIFIED_NAME);
  const tail = [name('plu'), bind.userData, bind.correlator, name('slu')];
  if (bind.vectors.length === 0) tail.length = tail.findLastIndex((value) => value !== undefined) + 1;
  return Buffer.concat([
    fixed,
    bind.cryptography,
    ...tail.map((value, index) => lv(value ?? EMPTY, index === 1 ? 'userData' : 'correlator')),
    buildVectors(bind.vectors),
  ]);
}

/** The image as an independent LU sends it: it says that control vectors follow, whatever the LU's level. */
export function withVectors(bind: Bind, vectors: ControlVector[]): Bind {
  const image = Buffer.from(bind.image);
  HAS_VECTORS.write(image, true, 'vectors');
  return { ...bind, image, vectors };
}

/** Unconfirmed: an LU6.2 BIND with these bits clear offers full duplex, and takes half duplex for an answer. */
export function offersFullDuplex({ image, luLevel, negotiable }: Bind): boolean {
  return negotiable && luLevel === LU62_LEVEL && bits(7, 0xc0).read(image) === 0;
}

function template(fixed: string): Bind {
  return parseBind(Buffer.from(fixed.replaceAll(' ', ''), 'hex'));
}

/** Negotiable and cold, with RUs of 1024 bytes and no pacing. */
export const LU61_BIND = template('3100 1204 B1B1 70A0 0000 8787 0000 0600 38000000 38000000 000000');
/** IBM's sample mode entry for ISC: the secondary asks only definite responses and never ends a bracket. */
export const IMS_SAMPLE_BIND = template('3101 1204 B1A0 76A1 0000 0000 0000 0600 38000000 38000000 000000');
/** A single session at sync level confirm, as CICS binds a dependent LU. */
export const LU62_BIND = template('3100 1307 B0B0 50B1 0000 8585 0000 0602 00000000 00000000 2C0000');
