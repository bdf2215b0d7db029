import { buildHeaders, findHeader, RECFM } from '../../../codecs/fmh/index.js';
import type { DataFlow } from '../../core/flow.js';
import { START_RECEIVER } from '../../protocols/private-starts/format.js';
import { shipped, usesPrivateStarts } from '../../protocols/private-starts/sending.js';
import { buildData } from '../../sna/session/appc-stream.js';
import { tooLarge } from '../../sna/session/errors.js';
import { DEFAULT_MAX_MESSAGE } from '../../sna/session/terms.js';
import type { System } from '../../core/system.js';

const VLVB_PREFIX = 2;

function lu61Size({ headers, records }: DataFlow): number {
  const prefix = findHeader(headers, 'attach')?.recfm === RECFM.vlvb ? VLVB_PREFIX : 0;
  return records.reduce((sum, { length }) => sum + prefix + length, buildHeaders(headers).length);
}

/** Throws for a start that no session of the system could carry, so that it is never accepted. */
export function checkFits(start: DataFlow, { name, link, settings }: System): void {
  const { maxMessage = DEFAULT_MAX_MESSAGE, synclevel = 1 } = settings;
  const flow = usesPrivateStarts(link) ? shipped(start, synclevel, link.protocol === 'appc') : start;
  link.check?.(flow);
  // The other protocols have their partner's limit, which only the link knows.
  if (link.protocol !== 'lu61' && link.protocol !== 'appc') return;
  const size = link.protocol === 'lu61' ? lu61Size(flow) : buildData(flow, START_RECEIVER.basic).length;
  if (size <= maxMessage) return;
  throw tooLarge(`the start takes ${size} bytes, and the maxMessage of ${name} is ${maxMessage}`);
}
