// The RUs of the SSCP sessions: activating the PU and its LUs, and asking for an LU-LU session.
import { toHex } from '../hex.js';
import {
  buildVectors,
  checkRange,
  decodeName,
  EMPTY,
  encodeName,
  fromHex,
  lv,
  MAX_NAME,
  MAX_QUALIFIED_NAME,
  paddedName,
  readVectors,
  u16,
  type ControlVector,
  type Cursor,
} from './fields.js';
import { afterCode, NS, REQUEST } from './requests.js';

export type Activation = 'cold' | 'erp';

const ERP = 2;
const FM0_TS1 = 0x01;
const NAME_TYPE_LU = 0xf3;
const LU_CAPABILITIES = 0x0c;
const ENABLED_AS_SECONDARY = 0x03;
const DISABLED_AS_SECONDARY = 0x01;
/** The largest RU of the SSCP-LU session, 256 bytes, among the fixed bytes of an ACTLU response. */
const ACTLU_RESPONSE_FIXED = Buffer.of(FM0_TS1, 0, 0x85, 0, 0, 0);
/** Unconfirmed: format 1, do not queue, three reserved bytes. */
const INIT_SELF_1_FIXED = Buffer.of(0x10, 0x40, 0, 0, 0);

function typeByte(activation: Activation, format = 0): number {
  return (checkRange(format, 15, 'format') << 4) | (activation === 'erp' ? ERP : 1);
}

function activationOf(type: number): Activation {
  return (type & 0x0f) === ERP ? 'erp' : 'cold';
}

function nsHeader(code: number): Buffer {
  return Buffer.of(code >> 16, (code >> 8) & 0xff, code & 0xff);
}

interface Actpu {
  activation: Activation;
  /** Twelve hex digits. */
  sscpId: string;
  format?: number;
  vectors?: ControlVector[];
}

export function buildActpu({ activation, sscpId, format, vectors }: Actpu): Buffer {
  const head = Buffer.of(REQUEST.actpu, typeByte(activation, format), FM0_TS1);
  return Buffer.concat([head, fromHex(sscpId, 6, 'sscpId'), buildVectors(vectors)]);
}

export function parseActpu(ru: Buffer): Actpu {
  const cursor = afterCode(ru, 'ACTPU');
  const type = cursor.u8();
  cursor.skip(1);
  const sscpId = toHex(cursor.take(6));
  return { activation: activationOf(type), format: type >> 4, sscpId, vectors: readVectors(cursor) };
}

interface ActpuResponse {
  activation: Activation;
  format?: number;
  /** The name of the node's load module. */
  contents?: string;
  /** What formats above 0 add. */
  extension?: Buffer;
}

export function buildActpuResponse(response: ActpuResponse): Buffer {
  const { activation, format, contents = '', extension = EMPTY } = response;
  const head = Buffer.of(REQUEST.actpu, typeByte(activation, format));
  return Buffer.concat([head, paddedName(contents, 'contents'), extension]);
}

export function parseActpuResponse(ru: Buffer): ActpuResponse {
  const cursor = afterCode(ru, 'the ACTPU response');
  const type = cursor.u8();
  const contents = decodeName(cursor.take(MAX_NAME));
  return { activation: activationOf(type), format: type >> 4, contents, extension: cursor.rest() };
}

interface Actlu {
  activation: Activation;
}

export function buildActlu({ activation }: Actlu): Buffer {
  return Buffer.of(REQUEST.actlu, typeByte(activation), FM0_TS1);
}

export function parseActlu(ru: Buffer): Actlu {
  return { activation: activationOf(afterCode(ru, 'ACTLU').u8()) };
}

/** Control vector 0C: whether the LU can be a secondary. */
interface LuStatus {
  enabled: boolean;
  sessionLimit?: number;
  /** The rest of the vector. */
  extension?: Buffer;
}

function buildLuStatus({ enabled, sessionLimit = 1, extension = Buffer.alloc(3) }: LuStatus): Buffer {
  const capability = Buffer.of(enabled ? ENABLED_AS_SECONDARY : DISABLED_AS_SECONDARY);
  const value = Buffer.concat([capability, u16(sessionLimit, 'sessionLimit'), extension]);
  return buildVectors([{ key: LU_CAPABILITIES, value }]);
}

function readLuStatus(cursor: Cursor): LuStatus | undefined {
  const value = readVectors(cursor).find(({ key }) => key === LU_CAPABILITIES)?.value;
  if (!value) return undefined;
  if (value.length < 3) throw cursor.fail('has a control vector 0C that is cut short');
  const enabled = (value.readUInt8(0) & 0x0f) === ENABLED_AS_SECONDARY;
  return { enabled, sessionLimit: value.readUInt16BE(1), extension: value.subarray(3) };
}

type ActluResponse = Actlu & LuStatus;

export function buildActluResponse(response: ActluResponse): Buffer {
  const head = Buffer.of(REQUEST.actlu, typeByte(response.activation));
  return Buffer.concat([head, ACTLU_RESPONSE_FIXED, buildLuStatus(response)]);
}

/** An LU that states no status is enabled. */
export function parseActluResponse(ru: Buffer): ActluResponse {
  const cursor = afterCode(ru, 'the ACTLU response');
  const activation = cursor.more ? activationOf(cursor.u8()) : 'cold';
  cursor.skip(Math.min(ACTLU_RESPONSE_FIXED.length, cursor.end - cursor.at));
  return { activation, enabled: true, ...readLuStatus(cursor) };
}

export function buildNotify(status: LuStatus): Buffer {
  return Buffer.concat([nsHeader(NS.notify), buildLuStatus(status)]);
}

/** Undefined for a NOTIFY about anything but the LU's status, such as a failed session start. */
export function parseNotify(ru: Buffer): LuStatus | undefined {
  const cursor = afterCode(ru, 'NOTIFY', 3);
  return ru[3] === LU_CAPABILITIES ? readLuStatus(cursor) : undefined;
}

export interface InitSelf {
  format: 0 | 1;
  /** Empty for the LU's default. */
  mode: string;
  plu: string;
  userData?: Buffer;
}

export function buildInitSelf({ format, mode, plu, userData = EMPTY }: InitSelf): Buffer {
  const noRequesterOrPassword = Buffer.alloc(2);
  return Buffer.concat([
    ...(format === 0 ? [nsHeader(NS.initSelf0), Buffer.of(0)] : [nsHeader(NS.initSelf1), INIT_SELF_1_FIXED]),
    paddedName(mode, 'mode'),
    Buffer.of(NAME_TYPE_LU),
    // The field cannot be empty, so no name is a blank one.
    lv(plu === '' ? paddedName(plu, 'plu') : encodeName(plu, 'plu', MAX_QUALIFIED_NAME), 'plu'),
    noRequesterOrPassword,
    lv(userData, 'userData'),
    format === 0 ? EMPTY : lv(EMPTY, 'correlator'),
  ]);
}

export function parseInitSelf(ru: Buffer): InitSelf {
  const cursor = afterCode(ru, 'INIT-SELF', 3);
  const format = ru.readUIntBE(0, 3) === NS.initSelf1 ? 1 : 0;
  cursor.skip(format === 0 ? 1 : INIT_SELF_1_FIXED.length);
  const mode = decodeName(cursor.take(MAX_NAME));
  cursor.skip(1);
  const plu = cursor.name(MAX_QUALIFIED_NAME);
  const [, , userData = EMPTY] = ['requester', 'password', 'user data'].map(() =>
    cursor.more ? cursor.lv() : undefined,
  );
  return { format, mode, plu, ...(userData.length > 0 && { userData }) };
}

interface TermSelf {
  /** Empty for the LU's only session. */
  plu: string;
}

export function buildTermSelf({ plu }: TermSelf): Buffer {
  const name = lv(encodeName(plu, 'plu', MAX_QUALIFIED_NAME), 'plu');
  return Buffer.concat([nsHeader(NS.termSelf), Buffer.of(0, NAME_TYPE_LU), name]);
}

export function parseTermSelf(ru: Buffer): TermSelf {
  const cursor = afterCode(ru, 'TERM-SELF', 3);
  cursor.skip(2);
  return { plu: cursor.name(MAX_QUALIFIED_NAME) };
}
