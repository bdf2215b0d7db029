// What an operator does to parallel APPC sessions: SET MODENAME, and the release of one session.
import { z } from 'zod';
import type { Clock } from '../core/env.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import { RESERVED_MODES, type LinkStatus } from '../core/link.js';
import { modesOf } from '../core/system.js';
import { pause } from '../core/waiting.js';
import type { ManagedLink } from './managed-link.js';
import { findSession, invalidNow } from './session-checks.js';
import type { ManagedSystem } from './systems.js';

/** How long an answer waits for free sessions to begin or end. */
const SETTLE_MS = 2000;
const POLL_MS = 20;

export const modeChange = z.strictObject({
  available: z.int().min(0).describe("The most sessions, up to the mode's maximum. 0 closes the mode"),
});

export type ModeChange = z.output<typeof modeChange>;

export const modeView = z.strictObject({
  name: z.string(),
  state: z
    .enum(['open', 'pending', 'draining', 'closed', 'refused'])
    .describe('pending: no limit is agreed yet; refused: the partner would agree none'),
  maximum: z.int().describe('As it is configured'),
  available: z.int().describe('As an operator has set it'),
  limit: z.int().describe('As it is agreed with the partner'),
  winners: z.int().describe("The gateway's agreed contention winners"),
  partnerWinners: z.int(),
  active: z.int().describe('The sessions that are bound'),
});

function requireParallel(system: ManagedSystem): Record<string, number> {
  const modes = modesOf(system);
  if (modes) return modes;
  throw invalidNow(`${system.name} has no parallel APPC sessions`);
}

async function reaches(
  link: ManagedLink,
  clock: Clock,
  milliseconds: number,
  done: (status: LinkStatus) => boolean,
): Promise<void> {
  const deadline = clock.now() + milliseconds;
  // A session that is no longer lent ends without telling the link's watchers, so this polls.
  while (!done(link.status()) && clock.now() < deadline) await pause(clock, POLL_MS);
}

/** Throws for a mode or a number that the system cannot have. */
export function checkModeChange(system: ManagedSystem, mode: string, { available }: ModeChange): void {
  const modes = requireParallel(system);
  const maximum = Object.hasOwn(modes, mode) ? modes[mode] : undefined;
  if (RESERVED_MODES.includes(mode)) throw invalidNow(`the limit of mode ${mode} is fixed`);
  if (maximum === undefined) {
    const message = `${system.name} has no mode ${mode}, only ${Object.keys(modes).join(', ')}`;
    throw new GatewayError('not-found', message, { condition: 'SYSIDERR', field: 'modename' });
  }
  if (available <= maximum) return;
  const message = `available: the maximum of mode ${mode} is ${maximum}`;
  throw new GatewayError('bad-input', message, { condition: 'INVREQ', field: 'available' });
}

/** Resolves when the partner has agreed and the free sessions have followed. Busy ones end after their conversations. */
export async function changeMode(
  system: ManagedSystem,
  mode: string,
  change: ModeChange,
  clock: Clock,
): Promise<void> {
  const { link } = system;
  checkModeChange(system, mode, change);
  // Counted first, because a session that is ending shows as busy too.
  const busy = link.status().sessions.filter((each) => each.mode === mode && each.state === 'busy').length;
  await link.setMode(mode, change.available).catch((cause: unknown) => {
    const message = `the limit is set here, but not agreed: ${toGatewayError(cause).message}`;
    throw new GatewayError('unavailable', message, { condition: 'SYSIDERR', outcome: 'unknown', cause });
  });
  await reaches(link, clock, SETTLE_MS, ({ up, sessions, modes }) => {
    const own = sessions.filter((session) => session.mode === mode);
    const { state, active = 0, limit = 0 } = modes?.find(({ name }) => name === mode) ?? {};
    if (state === 'pending') return !up && !own.some((session) => session.state === 'binding');
    return active <= Math.max(limit, busy) && !own.some((session) => session.state === 'binding');
  });
}

/** A busy session ends after its conversation, for which the answer waits `graceMs`. Without `graceMs` it is ended at once. */
export async function releaseSession(
  system: ManagedSystem,
  name: string,
  clock: Clock,
  graceMs?: number,
): Promise<void> {
  const { link } = system;
  const session = name.toUpperCase();
  requireParallel(system);
  const found = findSession(system, session, 'release');
  if (!link.releaseSession(session, graceMs === undefined))
    throw invalidNow(`${session} is the last session of mode ${found.mode}; recycle it, or close the mode`);
  await reaches(link, clock, Math.max(graceMs ?? 0, SETTLE_MS), (status) =>
    status.sessions.every((each) => each.name !== session),
  );
}
