// The editors that PROCESS names. They decide where a message goes.
import { PROCESS, type Names } from '../../../codecs/fmh/headers.js';
import type { Ims } from '../ims/ims.js';
import { EDITOR_ALIAS, MASTER_LTERM } from '../ims/lterms.js';
import type { Output } from '../ims/message.js';

const BLANK = 0x40;
const OPENING_BRACKET = 0x4d;
const CLOSING_BRACKET = 0x5d;
const LONGEST_PASSWORD = 8;

interface Edited {
  destination: string;
  segments: readonly Buffer[];
  /** It came through MFS. */
  formatted?: boolean;
}

export function edit(
  ims: Ims,
  { process, resource }: Names,
  segments: readonly Buffer[],
): Edited | { refusal: Output } {
  switch (process) {
    case undefined:
    case 'ISCEDT':
    case EDITOR_ALIAS:
      return resource === undefined ? byData(ims, segments) : { destination: resource, segments };
    case 'BASICEDT':
      return byData(ims, withoutLeadingControls(segments));
    case PROCESS.sysmsg:
      return { destination: resource ?? MASTER_LTERM, segments };
    default: {
      const code = ims.codeOfMid(process);
      if (code === undefined) return { refusal: ims.messages.unknownFormat(process) };
      return { destination: resource ?? code, segments, formatted: true };
    }
  }
}

/** The destination starts the data. A password in brackets after it is taken out; any will do. */
function byData(ims: Ims, segments: readonly Buffer[]): Edited {
  const [first, ...rest] = segments;
  const destination = ims.destinationOf(first);
  const at = destination.length;
  const end = first?.[at] === OPENING_BRACKET ? first.indexOf(CLOSING_BRACKET, at) : -1;
  if (!first || end < 0 || end - at - 1 > LONGEST_PASSWORD) return { destination, segments };
  return {
    destination,
    segments: [Buffer.concat([first.subarray(0, at), first.subarray(end + 1)]), ...rest],
  };
}

/** Basic edit drops blanks and control characters before the destination. */
function withoutLeadingControls(segments: readonly Buffer[]): readonly Buffer[] {
  const [first, ...rest] = segments;
  const start = first?.findIndex((byte) => byte > BLANK) ?? -1;
  return first && start > 0 ? [first.subarray(start), ...rest] : segments;
}
