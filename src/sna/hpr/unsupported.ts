// What a host may send of CP-CP sessions, Locate and DLUR. We do none of them, and their layouts are unconfirmed,
// so each message is logged whole. None carries business data or a password.
import { buildExtendedSense, VECTOR } from '../../../codecs/hpr/index.js';
import { encodeName, lv } from '../../../codecs/sna/fields.js';
import { parseBind, REQUEST, senseBytes } from '../../../codecs/sna/index.js';
import { HPR_SENSE } from './constants.js';
import type { Unsupported } from './types.js';

const FID5 = 5;
const RH_AT = 12;
const RU_AT = 15;
const UNBIND_CLEANUP = [0x32, 0x0f];
const LOCATE = [0x12c4, 0x12c5, 0x12ca, 0x12cb];
const DLUR = 0x1500;
const DLUR_MODE = encodeName('CPSVRMGR', 'mode');

const isFid5 = (message: Buffer): boolean => (message[0] ?? 0) >> 4 === FID5;
const isBind = (message: Buffer): boolean =>
  message[RU_AT] === REQUEST.bind && message[RH_AT] === 0x6b && isFid5(message);

export const isDlurBind = (message: Buffer): boolean => isBind(message) && message.includes(DLUR_MODE);

/** For a message on a control connection, other than route setup. */
export function unsupportedKind(message: Buffer): Unsupported {
  let at = isFid5(message) ? RU_AT : 0;
  // An attach header, which begins with its length, comes before the variable.
  if (at > 0 && message[at + 1] === 0x05) at += message.readUInt8(at);
  const id = at + 4 <= message.length ? message.readUInt16BE(at + 2) : 0;
  if (id === DLUR || isDlurBind(message)) return 'dlur';
  return LOCATE.includes(id) ? 'locate' : 'cp-cp';
}

/** The UNBIND that refuses a CP-CP session, if the message is a BIND. */
export function refuseControlSession(message: Buffer, cpName: string): Buffer | undefined {
  if (!isBind(message)) return undefined;
  const procedure = parseBind(message.subarray(RU_AT)).vectors.find(
    ({ key }) => key === VECTOR.procedureId,
  )?.value;
  const sense = HPR_SENSE.noControlSessions;
  const unbind = Buffer.concat([
    message.subarray(0, RU_AT),
    Buffer.from(UNBIND_CLEANUP),
    senseBytes(sense),
    ...(procedure ? [Buffer.of(VECTOR.procedureId), lv(procedure, 'vector 60')] : []),
    Buffer.of(VECTOR.extendedSense),
    lv(buildExtendedSense(sense, cpName), 'vector 35'),
  ]);
  // The primary receives at its own address without the top bit.
  unbind[4] = unbind.readUInt8(4) & 0x7f;
  return unbind;
}
