// MFS demand paging: IMS announces a message, and sends a page for each request.
import { attachHeader, PROCESS, type AttachHeader, type Header } from '../../codecs/fmh/index.js';
import { GatewayError } from '../core/errors.js';
import type { PageOptions } from './options.js';

/** Valid for a queue of any organisation. */
const ANY_ORGANISATION = 0;

export function pageRequest(announcement: AttachHeader | undefined, page: PageOptions['page']): Header[] {
  if (!announcement) {
    const why = 'the partner has announced no demand-paged message (iutype 5)';
    throw new GatewayError('conflict', why, { condition: 'INVREQ' });
  }
  const common = { organisation: ANY_ORGANISATION, queue: announcement.queue };
  const request: Header =
    page === 'last' || typeof page === 'number'
      ? { kind: 'qget', ...common, page }
      : { kind: page === 'purge' ? 'qpurge' : 'qgetn', ...common };
  return [attachHeader({ process: PROCESS.qmodel }), request];
}
