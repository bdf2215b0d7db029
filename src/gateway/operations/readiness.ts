import { z } from 'zod';
import type { ManagedSystem } from '../systems.js';
import { systemState, viewOf, type SystemState } from './connections.js';

export const readinessSchema = z.strictObject({
  ready: z.boolean(),
  draining: z.boolean(),
  redis: z.enum(['up', 'down']),
  systems: z.record(z.string(), systemState),
});

export type Readiness = z.output<typeof readinessSchema>;

/** In the other states a system is not meant to have sessions here, so it lacks nothing. */
const NOT_READY: readonly SystemState[] = ['down', 'released'];

export function readinessOf(
  systems: readonly ManagedSystem[],
  { draining, redisUp }: { draining: boolean; redisUp: boolean },
): Readiness {
  const views = systems.map(viewOf);
  return {
    ready: !draining && redisUp && !views.some(({ state }) => NOT_READY.includes(state)),
    draining,
    redis: redisUp ? 'up' : 'down',
    systems: Object.fromEntries(views.map(({ sysid, state }) => [sysid, state])),
  };
}
