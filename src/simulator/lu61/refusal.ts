import { codePage } from '../../../codecs/ebcdic/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { Output } from '../ims/message.js';
import { SystemMessages } from '../ims/system-messages.js';
import { HOST_CCSID } from '../programs/region.js';
import type { Bracket } from './bracket.js';

const SCS_NEW_LINE = Buffer.of(0x15);

const PAGE = codePage(HOST_CCSID);
const ID_LENGTH = 6;
/** The messages whose sense is not the usual 0826: an unknown destination, and an abend. */
const SENSES: Readonly<Record<string, string>> = { DFS064: SENSE.notSupported, DFS555: SENSE.abend };

export const MESSAGES = new SystemMessages(PAGE);

/** How IMS refuses input: a negative response, then an error header and the DFS message. */
export function refuseWith(bracket: Bracket, { segments }: Output): 'end' {
  const id = PAGE.decode(segments[0]?.subarray(0, ID_LENGTH) ?? Buffer.alloc(0));
  return bracket.refuse(
    SENSES[id] ?? SENSE.fmNotSupported,
    Buffer.concat([SCS_NEW_LINE, ...segments, SCS_NEW_LINE]),
  );
}
