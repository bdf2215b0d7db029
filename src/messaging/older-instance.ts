// What an instance holds back during a rolling upgrade, while one of release 0.1.0 shares its Redis.
import type { Start } from '../../queues/start-record.js';
import { GatewayError } from '../core/errors.js';
import type { MessagingContext } from './context.js';

/** That instance may be the one to send the start, and would do so as the gateway's user or in another form. */
export function checkAllCanSend(context: MessagingContext, start: Start & { user?: string }): void {
  const older = (start.shipped ?? start.user) === undefined ? undefined : context.olderInstance?.();
  if (older === undefined) return;
  const message = `instance ${older} is of an older version, which cannot send this start: upgrade or stop it`;
  throw new GatewayError('unavailable', message, { outcome: 'not-sent' });
}
