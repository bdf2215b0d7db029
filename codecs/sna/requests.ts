// Request codes, and the short RUs of session control and data flow control.
import { checkRange, Cursor, EMPTY, u16 } from './fields.js';
import { isNetworkService, RH, type Piu } from './piu.js';
import { readSense, SENSE, senseBytes } from './sense.js';

export const REQUEST = {
  lustat: 0x04,
  rtr: 0x05,
  actlu: 0x0d,
  dactlu: 0x0e,
  actpu: 0x11,
  dactpu: 0x12,
  bind: 0x31,
  unbind: 0x32,
  bis: 0x70,
  sbi: 0x71,
  cancel: 0x83,
  chase: 0x84,
  sdt: 0xa0,
  clear: 0xa1,
  stsn: 0xa2,
  rqr: 0xa3,
  shutd: 0xc0,
  shutc: 0xc1,
  rshutd: 0xc2,
  bid: 0xc8,
  signal: 0xc9,
} as const;

/** The three-byte headers of network services requests, which flow as data to and from the SSCP. */
export const NS = {
  initSelf0: 0x010681,
  initSelf1: 0x810681,
  termSelf: 0x010683,
  nspe: 0x010604,
  notify: 0x810620,
  nmvt: 0x41038d,
} as const;

export const LUSTAT = { noop: '00060000', queueEmpty: '00070000' } as const;
export const SIGNAL = { lu61: '00010000', lu62: '00010001' } as const;
export const UNBIND = {
  normal: 0x01,
  bindFollows: 0x02,
  badParameters: 0x06,
  cleanup: 0x0f,
  failure: 0xfe,
} as const;

const REQUEST_NAMES = new Map<number, string>(
  Object.entries(REQUEST).map(([name, code]) => [code, name.toUpperCase()]),
);
const NS_NAMES = new Map<number, string>([
  [NS.initSelf0, 'INIT-SELF'],
  [NS.initSelf1, 'INIT-SELF'],
  [NS.termSelf, 'TERM-SELF'],
  [NS.nspe, 'NSPE'],
  [NS.notify, 'NOTIFY'],
  [NS.nmvt, 'NMVT'],
]);

/** The request that a PIU is or answers. Undefined for data and for a code that we do not know. */
export function requestName(piu: Piu): string | undefined {
  const { rh, ru } = piu;
  const at = rh & RH.sdi ? 4 : 0;
  if (rh & RH.category) return REQUEST_NAMES.get(ru[at] ?? -1);
  return isNetworkService(piu) && ru.length >= at + 3 ? NS_NAMES.get(ru.readUIntBE(at, 3)) : undefined;
}

/** A cursor that stands after the request code. */
export function afterCode(ru: Buffer, name: string, codeLength = 1): Cursor {
  const cursor = new Cursor(ru, name, SENSE.ruLength);
  cursor.skip(codeLength);
  return cursor;
}

export function buildLustat(status: string): Buffer {
  return Buffer.concat([Buffer.of(REQUEST.lustat), senseBytes(status)]);
}

export function buildSignal(code: string): Buffer {
  return Buffer.concat([Buffer.of(REQUEST.signal), senseBytes(code)]);
}

/** The four bytes of a LUSTAT or a SIGNAL. */
export function parseStatus(ru: Buffer): string {
  return readSense(ru, afterCode(ru, 'LUSTAT or SIGNAL').skip(4));
}

interface Unbind {
  type: number;
  sense?: string;
}

export function buildUnbind({ type, sense }: Unbind): Buffer {
  const head = Buffer.of(REQUEST.unbind, checkRange(type, 0xff, 'type'));
  return Buffer.concat([head, sense === undefined ? EMPTY : senseBytes(sense)]);
}

export function parseUnbind(ru: Buffer): Unbind {
  const type = afterCode(ru, 'UNBIND').u8();
  return ru.length < 6 ? { type } : { type, sense: readSense(ru, 2) };
}

const STSN_ACTIONS = ['ignore', 'set', 'sense', 'set-and-test'] as const;
/** The codes of `reset` and `invalid` are unconfirmed; the other two were captured. */
const STSN_RESULTS = ['reset', 'positive', 'invalid', 'negative'] as const;

interface BothFlows<Flow> {
  secToPri: Flow;
  priToSec: Flow;
}
type StsnCode = 0 | 1 | 2 | 3;
export type StsnRequest = BothFlows<{ action: (typeof STSN_ACTIONS)[StsnCode]; value: number }>;
export type StsnResponse = BothFlows<{ result: (typeof STSN_RESULTS)[StsnCode]; value: number }>;

function buildStsn<Flow extends { value: number }>(
  { secToPri, priToSec }: BothFlows<Flow>,
  codeOf: (flow: Flow) => number,
): Buffer {
  return Buffer.concat([
    Buffer.of(REQUEST.stsn, (codeOf(secToPri) << 6) | (codeOf(priToSec) << 4)),
    u16(secToPri.value, 'secToPri'),
    u16(priToSec.value, 'priToSec'),
  ]);
}

function parseStsn<Flow>(ru: Buffer, flowOf: (code: StsnCode, value: number) => Flow): BothFlows<Flow> {
  const cursor = afterCode(ru, 'STSN');
  const codes = cursor.u8();
  return {
    secToPri: flowOf((codes >> 6) as StsnCode, cursor.u16()),
    priToSec: flowOf(((codes >> 4) & 3) as StsnCode, cursor.u16()),
  };
}

export function buildStsnRequest(request: StsnRequest): Buffer {
  return buildStsn(request, ({ action }) => STSN_ACTIONS.indexOf(action));
}

export function parseStsnRequest(ru: Buffer): StsnRequest {
  return parseStsn(ru, (code, value) => ({ action: STSN_ACTIONS[code], value }));
}

export function buildStsnResponse(response: StsnResponse): Buffer {
  return buildStsn(response, ({ result }) => STSN_RESULTS.indexOf(result));
}

export function parseStsnResponse(ru: Buffer): StsnResponse {
  return parseStsn(ru, (code, value) => ({ result: STSN_RESULTS[code], value }));
}
