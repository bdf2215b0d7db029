// What an operator's commands on one session check first.
import { GatewayError } from '../core/errors.js';
import type { SessionStatus } from '../core/link.js';
import type { ManagedSystem } from './systems.js';

/** The connection's state does not allow the command. */
export function invalidNow(why: string): GatewayError {
  return new GatewayError('conflict', why, { condition: 'INVREQ' });
}

/** Throws unless this instance has the session. */
export function findSession(
  { name: sysid, link }: ManagedSystem,
  session: string,
  action: 'recycle' | 'release',
): SessionStatus {
  if (link.holdInForce)
    throw invalidNow(`${sysid} is ${link.holdInForce}, so it has no session to ${action}`);
  const { standby, sessions } = link.status();
  if (standby) throw invalidNow(`another instance has the sessions of ${sysid}; ask that one`);
  const found = sessions.find(({ name }) => name === session);
  if (found) return found;
  const message = `${sysid} has no session named ${session}`;
  throw new GatewayError('not-found', message, { condition: 'SESSIONERR', field: 'session' });
}
