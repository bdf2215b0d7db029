// Ends one session so that it starts again, and leaves the connection's others alone.
import type { Clock } from '../core/env.js';
import { isUp, type SessionStatus } from '../core/link.js';
import { Wakeup } from '../core/waiting.js';
import { findSession, invalidNow } from './session-checks.js';
import type { ManagedSystem } from './systems.js';

/** How long the answer waits for the session to come back. */
const RESTART_MS = 5000;

/** A busy session gets `graceMs` to fall free, and is then left as it is. Without `graceMs` it is ended at once. */
export async function recycleSession(
  system: ManagedSystem,
  name: string,
  clock: Clock,
  graceMs?: number,
): Promise<void> {
  const { name: sysid, link } = system;
  const session = name.toUpperCase();
  const stateNow = (): SessionStatus['state'] | undefined =>
    link.status().sessions.find((each) => each.name === session)?.state;
  const { state } = findSession(system, session, 'recycle');
  // Holding the session keeps the next caller from taking it as it falls free.
  const held =
    graceMs !== undefined && isUp(state)
      ? await link.allocate({ session, recoverable: true, deadline: clock.now() + graceMs })
      : undefined;
  const recycled = link.recycle(session);
  held?.release();
  if (!recycled)
    throw invalidNow(
      `the sessions of ${sysid} cannot be ended one by one; release and acquire the connection`,
    );

  const wakeup = new Wakeup(clock);
  const stop = link.onChange(() => wakeup.notify());
  const deadline = clock.now() + RESTART_MS;
  while (!isUp(stateNow() ?? 'down') && clock.now() < deadline) await wakeup.sleep(deadline - clock.now());
  stop();
}
