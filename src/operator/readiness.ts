import { z } from 'zod';
import { restoredSchema, type Restored } from '../messaging/schemas.js';
import type { ManagedSystem } from '../systems/systems.js';
import { systemState, viewOf, type SystemState } from '../systems/connections.js';

export const readinessSchema = z.strictObject({
  ready: z.boolean(),
  draining: z.boolean(),
  redis: z.enum(['up', 'down']),
  systems: z.record(z.string(), systemState),
  restored: restoredSchema.optional(),
  blocked: z
    .record(z.string(), z.array(z.string()))
    .optional()
    .describe('By system, the sessions that output over maxMessage keeps down'),
});

export type Readiness = z.output<typeof readinessSchema>;

/** In the other states a system is not meant to have sessions here, so it lacks nothing. */
const NOT_READY: readonly SystemState[] = ['down', 'freeing', 'released'];

export function blockedSessions({ link }: ManagedSystem): string[] {
  return link.status().sessions.flatMap(({ name, blocked }) => (blocked ? [name] : []));
}

/** Calls and starts have sessions of their own, and one of the two has none left. */
function isBlocked({ link }: ManagedSystem): boolean {
  const { sessions } = link.status();
  return sessions.some(
    ({ blocked, recoverable }) =>
      blocked && sessions.every((each) => each.blocked ?? each.recoverable !== recoverable),
  );
}

export function readinessOf(
  systems: readonly ManagedSystem[],
  { draining, redisUp, restored }: { draining: boolean; redisUp: boolean; restored?: Restored },
): Readiness {
  const views = systems.map(viewOf);
  const blocked = systems
    .map((system) => [system.name, blockedSessions(system)] as const)
    .filter(([, sessions]) => sessions.length > 0);
  return {
    ready:
      !draining &&
      redisUp &&
      !views.some(({ state }) => NOT_READY.includes(state)) &&
      !systems.some(isBlocked),
    draining,
    redis: redisUp ? 'up' : 'down',
    systems: Object.fromEntries(views.map(({ sysid, state }) => [sysid, state])),
    ...(blocked.length > 0 && { blocked: Object.fromEntries(blocked) }),
    ...(restored && { restored }),
  };
}
