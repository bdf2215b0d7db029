import {
  attachHeader,
  findHeader,
  IUTYPE,
  PROCESS,
  type AttachHeader,
  type Header,
} from '../../codecs/fmh/index.js';
import type { DataFlow } from '../core/flow.js';

/** What to ask IMS next so that a one-shot call gets all of a demand-paged reply, or undefined when it has. */
export function pagingRequest(
  attach: AttachHeader | undefined,
  latest: readonly Header[],
): DataFlow | undefined {
  if (attach?.iutype !== IUTYPE.demandPaged || findHeader(latest, 'qstatus')) return undefined;
  const page = findHeader(latest, 'qxfr');
  if (page?.lastPage && page.organisation !== BROWSABLE) return undefined;
  const request: Header = { kind: page?.lastPage ? 'qpurge' : 'qgetn', organisation: 0, queue: attach.queue };
  return {
    type: 'data',
    headers: [attachHeader({ process: PROCESS.qmodel }), request],
    records: [],
    indicator: 'turn',
  };
}

/** A message that IMS keeps after its last page, until it is purged. */
const BROWSABLE = 2;
