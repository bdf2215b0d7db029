// What only basic (GDS) conversations have: return codes, the data block, and the program's own LL fields.
import { toHex } from '../../codecs/hex.js';
import { GatewayError } from '../core/errors.js';
import type { Flag } from './states.js';

export const RETCODE = {
  normal: '000000000000',
  notAppc: '010C04000000',
  notAvailable: '030000000000',
  notBasic: '030400000000',
  wrongState: '030800000000',
  syncLevel: '030C00000000',
  badLl: '031000000000',
  confirmAtLevel0: '031400000000',
  prepareInWrongState: '032400000000',
  notAllocated: '040000000000',
  length: '050000000000',
} as const;

const OF_MODE = new Map<unknown, string>([
  ['unknown', '010408'],
  ['reserved', '01040C'],
  ['closed', '010414'],
  ['draining', '010418'],
]);

function allocateCode({ condition, kind, extra }: GatewayError): string | undefined {
  if (condition === 'SYSBUSY' || condition === 'SESSBUSY') return '010404';
  if (condition === 'CBIDERR') return '060000';
  if (condition === 'PARTNERIDERR') return '020C00';
  if (condition === 'NETNAMEIDERR') return '010C14';
  if (OF_MODE.has(extra?.mode)) return OF_MODE.get(extra?.mode);
  if (condition !== 'SYSIDERR' && condition !== 'SESSIONERR') return undefined;
  if (kind === 'not-found') return '010C00';
  return extra?.limit === 'queuelimit' ? '010804' : extra?.limit === 'maxqtime' ? '010808' : '010800';
}

/** The failure of an ALLOCATE, as a GDS ALLOCATE reports it. */
export function withAllocateRetcode(error: unknown): unknown {
  if (!(error instanceof GatewayError)) return error;
  const code = allocateCode(error);
  return code
    ? error.with({ extra: { ...error.extra, retcode: code.padEnd(RETCODE.normal.length, '0') } })
    : error;
}

/** NOTALLOC always has a RETCODE, since nothing says whether a conversation that has gone was basic. */
export function withNotallocRetcode(error: unknown): unknown {
  if (!(error instanceof GatewayError) || error.kind !== 'not-found' || error.condition !== 'NOTALLOC')
    return error;
  return error.with({ extra: { ...error.extra, retcode: RETCODE.notAllocated } });
}

const BLOCK_LENGTH = 24;
const ERROR_CODE_OFFSET = 7;
const FLAG_OFFSETS: Readonly<Partial<Record<Flag, number>>> = {
  COMPL: 0,
  SYNC: 1,
  FREE: 2,
  RECV: 3,
  SIG: 4,
  CONF: 5,
  ERR: 6,
  SYNRB: 11,
};

export function conversationData(flags: readonly Flag[], errorCode = ''): string {
  const block = Buffer.alloc(BLOCK_LENGTH);
  for (const flag of flags) {
    const offset = FLAG_OFFSETS[flag];
    if (offset !== undefined) block[offset] = 0xff;
  }
  block.write(errorCode, ERROR_CODE_OFFSET, 'hex');
  return toHex(block);
}

/** A place in a stream of LL records: the data bytes that are due, or the first half of an LL. */
export interface Position {
  readonly due: number;
  readonly highByte?: number;
}

export const BETWEEN_RECORDS: Position = { due: 0 };
const LL_LENGTH = 2;
/** The top bit of an LL says that the next record continues this one. */
const LL_MASK = 0x7fff;

export function isBetweenRecords({ due, highByte }: Position): boolean {
  return due === 0 && highByte === undefined;
}

/** Moves over the bytes, or only to the end of one record. Undefined if an LL is too small to count itself. */
export function advance(
  from: Position,
  bytes: Buffer,
  oneRecord = false,
): { position: Position; used: number } | undefined {
  let { due, highByte } = from;
  let used = 0;
  while (used < bytes.length) {
    if (due > 0) {
      const step = Math.min(due, bytes.length - used);
      due -= step;
      used += step;
    } else if (highByte === undefined) {
      highByte = bytes.readUInt8(used++);
    } else {
      due = (((highByte << 8) | bytes.readUInt8(used++)) & LL_MASK) - LL_LENGTH;
      highByte = undefined;
      if (due < 0) return undefined;
    }
    if (oneRecord && due === 0 && highByte === undefined) break;
  }
  return { position: { due, highByte }, used };
}
