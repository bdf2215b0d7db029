// A program link as the CICS mirror takes it: the data of one GDS variable 12F2, with an FMH-43 and its arguments.
// The request and the abend reply are from captures. The other replies are unconfirmed.
import { CodecError } from '../errors.js';
import { buildHeaders } from '../fmh/index.js';
import { checkRange, Cursor, decodeName, EMPTY, encodeName, lv, paddedName, u16 } from '../sna/fields.js';

export const MAX_COMMAREA = 32_767;
/** Bytes 2 to 7 of the LINK command's descriptor. */
export const LINK_OPTIONS = 'E40007000001';
/** The first byte of EIBRCODE. */
export const EIBRCODE = {
  PGMIDERR: 0x01,
  ROLLEDBACK: 0x82,
  SYSIDERR: 0xd0,
  NOTAUTH: 0xd6,
  INVREQ: 0xe0,
  LENGERR: 0xe1,
  TERMERR: 0xf1,
} as const;

const FMH_43 = 0x43;
const CONCATENATED = 0x80;
const LINK = 0x0e02;
const ARGUMENT = { program: 0x02, length: 0x04, commarea: 0x06, abcode: 0x0c } as const;
const ARGUMENT_HEAD = 3;
/** In the first option byte: COMMAREA, LENGTH and DATALENGTH are given. */
const HAS_COMMAREA = 0x64;
const SYNCONRETURN = { at: 4, bit: 0x80 };

export interface LinkRequest {
  /** The mirror transaction. */
  mirror: string;
  /** Under which CICS starts the next mirror, if the program is remote. */
  source: string;
  options: Buffer;
  program: string;
  length: number;
  data: Buffer;
}

export interface LinkReply {
  commarea?: Buffer;
  abcode?: string;
  /** Absent if it is empty or all zeros. */
  eibrcode?: Buffer;
}

export function syncsOnReturn(options: Buffer): boolean {
  return ((options[SYNCONRETURN.at] ?? 0) & SYNCONRETURN.bit) !== 0;
}

export function linkOptions(hex: string, syncOnReturn: boolean): Buffer {
  const options = Buffer.from(hex, 'hex');
  if (syncOnReturn) options[SYNCONRETURN.at] = options.readUInt8(SYNCONRETURN.at) | SYNCONRETURN.bit;
  return options;
}

function fmh43(parameters: readonly Buffer[]): Buffer {
  const values = parameters.map((value) => lv(value, 'parameter'));
  const bytes = Buffer.concat([Buffer.of(0, FMH_43, LINK >> 8, LINK & 0xff, 0, 0), ...values]);
  bytes[0] = bytes.length;
  return bytes;
}

function argument(id: number, value: Buffer | undefined): Buffer[] {
  return value ? [u16(ARGUMENT_HEAD + value.length, 'commarea'), Buffer.of(id), value] : [];
}

export function buildLink({ mirror, source, options, program, length, data }: LinkRequest): Buffer {
  checkRange(data.length, checkRange(length, MAX_COMMAREA, 'length'), 'commarea');
  const attach = buildHeaders([{ kind: 'attach', iutype: 1, datastr: 0, recfm: 0, process: mirror }]);
  attach[1] = attach.readUInt8(1) | CONCATENATED;
  const given = Buffer.from(options);
  if (length === 0) given[0] = given.readUInt8(0) & ~HAS_COMMAREA;
  return Buffer.concat([
    attach,
    fmh43([given, encodeName(source, 'source')]),
    ...argument(ARGUMENT.program, paddedName(program, 'program')),
    ...argument(ARGUMENT.length, length > 0 ? u16(length, 'length') : undefined),
    ...argument(ARGUMENT.commarea, length > 0 ? data : undefined),
  ]);
}

export function buildLinkReply({ commarea, abcode, eibrcode = EMPTY }: LinkReply): Buffer {
  return Buffer.concat([
    fmh43([eibrcode]),
    ...argument(ARGUMENT.commarea, commarea),
    ...argument(ARGUMENT.abcode, abcode === undefined ? undefined : encodeName(abcode.padEnd(4), 'abcode')),
  ]);
}

/** Where the FMH-43 of a link is, after whatever headers come first. */
function headerAt(bytes: Buffer): number | undefined {
  for (let at = 0; at + 4 <= bytes.length && bytes.readUInt8(at) >= 2; at += bytes.readUInt8(at)) {
    if ((bytes.readUInt8(at + 1) & ~CONCATENATED) === FMH_43)
      return bytes.readUInt16BE(at + 2) === LINK ? at : undefined;
  }
  return undefined;
}

export function isLinkRecord(bytes: Buffer): boolean {
  return headerAt(bytes) !== undefined;
}

function parseRecord(bytes: Buffer): { parameters: Buffer[]; values: Map<number, Buffer> } {
  const at = headerAt(bytes);
  if (at === undefined) throw new CodecError('there is no FMH-43 of a link');
  const rest = new Cursor(bytes, 'the record of a link', undefined, at);
  const header = new Cursor(rest.take(bytes.readUInt8(at)), 'FMH-43');
  header.skip(5);
  header.lv();
  const parameters: Buffer[] = [];
  while (header.more) parameters.push(header.lv());
  const values = new Map<number, Buffer>();
  while (rest.more) {
    const length = rest.u16();
    if (length < ARGUMENT_HEAD) throw rest.fail(`has an argument of length ${length}`);
    const id = rest.u8();
    values.set(id, rest.take(length - ARGUMENT_HEAD));
  }
  return { parameters, values };
}

export function parseLink(bytes: Buffer): Omit<LinkRequest, 'mirror'> {
  const { parameters, values } = parseRecord(bytes);
  const [options = EMPTY, source = EMPTY] = parameters;
  const program = values.get(ARGUMENT.program);
  if (!program) throw new CodecError('the link names no program');
  const stated = values.get(ARGUMENT.length);
  const length = checkRange(stated ? new Cursor(stated, 'the length').u16() : 0, MAX_COMMAREA, 'length');
  const data = values.get(ARGUMENT.commarea) ?? EMPTY;
  checkRange(data.length, length, 'commarea');
  return { options, source: decodeName(source), program: decodeName(program), length, data };
}

export function parseLinkReply(bytes: Buffer): LinkReply {
  const { parameters, values } = parseRecord(bytes);
  const [first] = parameters;
  const abcode = values.get(ARGUMENT.abcode);
  return {
    commarea: values.get(ARGUMENT.commarea),
    abcode: abcode && decodeName(abcode),
    eibrcode: first?.some((byte) => byte !== 0) ? first : undefined,
  };
}
