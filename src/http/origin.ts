import type { IncomingMessage } from 'node:http';
import { isLoopback } from '../core/address.js';
import { GatewayError } from '../core/errors.js';

/**
 * A browser will send a web page's requests to loopback, and with its user's client certificate. It names
 * the page in `Origin`, unless the page has had its own name resolve to us: that shows in `Host`.
 */
export function refuseForeignPages(
  { headers: { origin, host } }: IncomingMessage,
  loopbackOnly: boolean,
): void {
  if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`) {
    throw new GatewayError('forbidden', 'a web page from another origin may not call the gateway');
  }
  if (loopbackOnly && host !== undefined && !isLoopback(host.replace(/:\d+$/, ''))) {
    throw new GatewayError(
      'forbidden',
      'without authentication the gateway answers only as localhost or 127.0.0.1',
    );
  }
}
