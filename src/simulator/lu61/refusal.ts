import { codePage } from '../../../codecs/ebcdic/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { Output } from '../ims/message.js';
import { SystemMessages } from '../ims/system-messages.js';
import { HOST_CCSID } from '../programs/region.js';
import type { Bracket } from './bracket.js';

const SCS_NEW_LINE = Buffer.of(0x15);

export const MESSAGES = new SystemMessages(codePage(HOST_CCSID));

/** How IMS refuses input: a negative response, then an error header and the DFS message. */
export function refuseWith(bracket: Bracket, { segments }: Output): 'end' {
  return bracket.refuse(SENSE.abend, Buffer.concat([SCS_NEW_LINE, ...segments, SCS_NEW_LINE]));
}
