// An IMS program that switches to another has committed, whatever becomes of the second.
import { findHeader, PROCESS } from '../../codecs/fmh/headers.js';
import type { GatewayError } from './errors.js';
import type { DataFlow } from './flow.js';

/** A code page that decodes any byte, with a substitute for what is not text. */
interface Decoder {
  decode(bytes: Buffer): string;
}

const ABENDED = /^DFS555I? +(?:[\d:]+ +)?TRAN +(\S+) +ABEND/;
const BLANK = 0x40;
const CODE_LENGTH = 8;

/** The editors that leave a message as it is. Any other name is an MFS format. */
export const PLAIN_EDITORS: ReadonlySet<string | undefined> = new Set([
  undefined,
  'ISCEDT',
  'ISCE',
  'BASICEDT',
  PROCESS.scheduler,
]);

/** IMS skips blanks and control characters before the code. */
function codeIn(record: Buffer, page: Decoder): string {
  const start = record.findIndex((byte) => byte > BLANK);
  return /^[\w@#$]*/.exec(page.decode(record.subarray(start, start + CODE_LENGTH)))?.[0] ?? '';
}

/** The transaction that input is for. Undefined where an MFS format may supply its code. */
export function destinationOf(
  { process, resource }: { process?: string; resource?: string },
  [first]: readonly Buffer[],
  page: Decoder,
): string | undefined {
  return resource ?? (first && PLAIN_EDITORS.has(process) ? codeIn(first, page) : undefined);
}

export function destinationIn({ connect, headers, records }: DataFlow, page: Decoder): string | undefined {
  const names = findHeader(headers, 'scheduler') ?? findHeader(headers, 'attach') ?? {};
  return connect?.procname ?? destinationOf(names, records, page);
}

/**
 * If the transaction that abended is none of `ours`, ours switched to it and so has committed: the outcome becomes
 * `unknown`. If one of our names is not known, a switch cannot be told, and the error stays as it is.
 */
export function allowForSwitch(error: GatewayError, ours: readonly (string | undefined)[]): GatewayError {
  const abended = ABENDED.exec(error.message)?.[1];
  if (abended === undefined || ours.length === 0 || !error.safeToRepeat) return error;
  const mayBeOurs = ours.some((name) => !name || name.toUpperCase() === abended.toUpperCase());
  return mayBeOurs ? error : error.with({ outcome: 'unknown' });
}
