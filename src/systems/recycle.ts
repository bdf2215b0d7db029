// Ends one session so that it starts again, and leaves the connection's others alone.
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { isUp, type SessionStatus } from '../core/link.js';
import { Wakeup } from '../core/waiting.js';
import type { ManagedSystem } from './systems.js';

/** How long the answer waits for the session to come back. */
const RESTART_MS = 5000;

/** A busy session gets `graceMs` to fall free, and is then left as it is. Without `graceMs` it is ended at once. */
export async function recycleSession(
  { name: sysid, link }: ManagedSystem,
  name: string,
  clock: Clock,
  graceMs?: number,
): Promise<void> {
  const session = name.toUpperCase();
  const stateNow = (): SessionStatus['state'] | undefined =>
    link.status().sessions.find((each) => each.name === session)?.state;
  const refuse = (why: string): GatewayError => new GatewayError('conflict', why, { condition: 'INVREQ' });
  const state = stateNow();
  if (link.holdInForce) throw refuse(`${sysid} is ${link.holdInForce}, so it has no session to recycle`);
  if (link.status().standby) throw refuse(`another instance has the sessions of ${sysid}; ask that one`);
  if (!state) {
    throw new GatewayError('not-found', `${sysid} has no session named ${session}`, {
      condition: 'SESSIONERR',
      field: 'session',
    });
  }
  // Holding the session keeps the next caller from taking it as it falls free.
  const held =
    graceMs !== undefined && isUp(state)
      ? await link.allocate({ session, recoverable: true, deadline: clock.now() + graceMs })
      : undefined;
  const recycled = link.recycle(session);
  held?.release();
  if (!recycled)
    throw refuse(`the sessions of ${sysid} cannot be ended one by one; release and acquire the connection`);

  const wakeup = new Wakeup(clock);
  const stop = link.onChange(() => wakeup.notify());
  const deadline = clock.now() + RESTART_MS;
  while (!isUp(stateNow() ?? 'down') && clock.now() < deadline) await wakeup.sleep(deadline - clock.now());
  stop();
}
