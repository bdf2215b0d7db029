// The FM headers of LU6.2: FMH-5 attaches a program, and FMH-7 reports an error.
import { toHex } from '../hex.js';
import { choice, flag, readLayout, writeLayout, type Layout } from '../sna/bits.js';
import {
  checkRange,
  Cursor,
  decodeName,
  EMPTY,
  encodeName,
  fromHex,
  lv,
  MAX_QUALIFIED_NAME,
  u16,
} from '../sna/fields.js';
import { readSense, SENSE, senseBytes } from '../sna/sense.js';

/** The name of a unit of work. */
export interface UnitOfWork {
  /** NETID.NAME of the LU where it began. */
  lu: string;
  /** Twelve hex digits. */
  instance: string;
  sequence: number;
}

interface Fmh5Flags {
  syncLevel: 0 | 1 | 2;
  mapped: boolean;
  pipFollows: boolean;
  alreadyVerified: boolean;
}

interface Fmh5
  extends
    Pick<Fmh5Flags, 'syncLevel' | 'mapped'>,
    Partial<Pick<Fmh5Flags, 'pipFollows' | 'alreadyVerified'>> {
  program: string;
  profile?: string;
  userid?: string;
  password?: string;
  uow?: UnitOfWork;
  correlator?: Buffer;
}

interface Fmh7 {
  sense: string;
  errorLogFollows: boolean;
}

export const FMH_TYPE = { attach: 5, error: 7 } as const;
/** The service programs 06F1 and 06F2, as code page 37 reads their names. */
export const SERVICE_PROGRAM = { cnos: '\x861', resync: '\x862' } as const;

const ATTACH_COMMAND = 0x02ff;
/** Up to the program name: a basic conversation at sync level 0. */
const FMH5_FIXED = Buffer.from('000502FF0003D00000', 'hex');
const FIXED_COUNT_AT = 5;
const FLAGS: Layout<Fmh5Flags> = {
  alreadyVerified: flag(4, 0x80),
  pipFollows: flag(4, 0x08),
  mapped: flag(6, 0x01),
  // The value for sync level 2 is unconfirmed.
  syncLevel: choice(8, 0xc0, [0, 1, 2, 2]),
};
/** In the order in which they are sent. The type of `profile` is unconfirmed. */
const SECURITY = { profile: 0, userid: 2, password: 1 } as const;
const SECURITY_FIELDS = Object.keys(SECURITY) as (keyof typeof SECURITY)[];
const MAX_PROGRAM = 64;
const MAX_SECURITY = 10;
const FMH7_LENGTH = 7;
const ERROR_LOG_FOLLOWS = 0x80;

/** A cursor on the header at the start of `bytes`, after its length and type. */
function openHeader(bytes: Buffer, type: number, least: number): Cursor {
  const whole = new Cursor(bytes, `FMH-${type}`, SENSE.badHeaderLength);
  const length = whole.u8();
  if (length < least || length > bytes.length) throw whole.fail(`cannot have a length of ${length}`, 0);
  if ((whole.u8() & 0x7f) !== type)
    throw new Cursor(bytes, 'the FM header', SENSE.protocolError).fail(`is not of type ${type}`, 1);
  return new Cursor(bytes, `FMH-${type}`, SENSE.badParameterLength, 2, length);
}

export function parseUnitOfWork(bytes: Buffer): UnitOfWork {
  const cursor = new Cursor(bytes, 'the unit of work id', SENSE.badParameterLength);
  return { lu: cursor.name(MAX_QUALIFIED_NAME), instance: toHex(cursor.take(6)), sequence: cursor.u16() };
}

export function buildUnitOfWork({ lu, instance, sequence }: UnitOfWork): Buffer {
  const name = lv(encodeName(lu, 'lu', MAX_QUALIFIED_NAME), 'lu');
  return Buffer.concat([name, fromHex(instance, 6, 'instance'), u16(sequence, 'sequence')]);
}

/** The header is `bytes[0]` long; what follows it is ignored. */
export function parseFmh5(bytes: Buffer): Fmh5 {
  const cursor = openHeader(bytes, FMH_TYPE.attach, FMH5_FIXED.length + 1);
  if (cursor.u16() !== ATTACH_COMMAND)
    throw new Cursor(bytes, 'FMH-5', SENSE.protocolError).fail('is not an attach', 2);
  cursor.skip(1);
  const fixedCount = cursor.u8();
  if (fixedCount < 3) throw cursor.fail('has too few fixed bytes', FIXED_COUNT_AT);
  if ((cursor.take(fixedCount).readUInt8(0) & 0xfe) !== 0xd0) {
    throw new Cursor(bytes, 'FMH-5', SENSE.conversationType).fail(
      'asks for neither a basic nor a mapped conversation',
      6,
    );
  }
  const header: Fmh5 = { program: cursor.name(MAX_PROGRAM), ...readLayout(FLAGS, bytes) };

  const security = new Cursor(
    cursor.more ? cursor.lv() : EMPTY,
    'the security field of FMH-5',
    SENSE.badParameterLength,
  );
  while (security.more) {
    const subfield = security.lv();
    const field = SECURITY_FIELDS.find((name) => SECURITY[name] === subfield[0]);
    if (field) header[field] = decodeName(subfield, 1);
  }
  const uow = cursor.more ? cursor.lv() : EMPTY;
  if (uow.length > 0) header.uow = parseUnitOfWork(uow);
  if (cursor.more) header.correlator = cursor.lv();
  return header;
}

/** Leave the security fields undefined unless the partner's BIND accepts them; even empty ones are sent. */
export function buildFmh5(header: Fmh5): Buffer {
  const subfields = SECURITY_FIELDS.flatMap((field) => {
    const text = header[field];
    if (text === undefined) return [];
    return lv(Buffer.concat([Buffer.of(SECURITY[field]), encodeName(text, field, MAX_SECURITY)]), field);
  });
  const parameters = [
    encodeName(header.program, 'procname', MAX_PROGRAM),
    subfields.length > 0 ? Buffer.concat(subfields) : undefined,
    header.uow && buildUnitOfWork(header.uow),
    header.correlator,
  ];
  parameters.length = parameters.findLastIndex((value) => value !== undefined) + 1;
  const bytes = Buffer.concat([FMH5_FIXED, ...parameters.map((value) => lv(value ?? EMPTY, 'correlator'))]);
  bytes[0] = checkRange(bytes.length, 0xff, 'the length of FMH-5');
  writeLayout(FLAGS, bytes, header);
  return bytes;
}

/** An asterisk in EBCDIC. */
const MASK = 0x5c;

/**
 * Overwrites every security subfield but the user id and the profile. `bytes` may be any first part of a
 * header, well-formed or not; anything but an LU6.2 attach is left alone.
 */
export function maskFmh5(bytes: Buffer): void {
  if (bytes.length <= FIXED_COUNT_AT || (bytes.readUInt8(1) & 0x7f) !== FMH_TYPE.attach) return;
  if (bytes.readUInt16BE(2) !== ATTACH_COMMAND) return;
  const after = (at: number): number => at + 1 + (bytes[at] ?? 0);
  const security = after(after(FIXED_COUNT_AT));
  const end = Math.min(after(security), bytes.readUInt8(0), bytes.length);
  for (let at = security + 1; at + 2 < end; at = after(at)) {
    const type = bytes[at + 1];
    if (type !== SECURITY.userid && type !== SECURITY.profile)
      bytes.fill(MASK, at + 2, Math.min(after(at), end));
  }
}

export function parseFmh7(bytes: Buffer): Fmh7 {
  const cursor = openHeader(bytes, FMH_TYPE.error, FMH7_LENGTH);
  return {
    sense: readSense(bytes, cursor.skip(4)),
    errorLogFollows: (cursor.u8() & ERROR_LOG_FOLLOWS) !== 0,
  };
}

export function buildFmh7({ sense, errorLogFollows }: Fmh7): Buffer {
  return Buffer.of(
    FMH7_LENGTH,
    FMH_TYPE.error,
    ...senseBytes(sense),
    errorLogFollows ? ERROR_LOG_FOLLOWS : 0,
  );
}
