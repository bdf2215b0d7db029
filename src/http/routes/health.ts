import { z } from 'zod';
import type { Gateway } from '../../gateway/gateway.js';
import { readinessSchema } from '../../operator/readiness.js';
import { route, type Route } from '../route.js';

const common = { method: 'get', tag: 'Operations', access: 'anyone' } as const;

export function healthRoutes(gateway: Gateway): Route[] {
  return [
    route({
      ...common,
      path: '/healthz',
      summary: 'Whether the process is alive',
      answers: { 200: z.strictObject({ alive: z.literal(true) }) },
      handle: () => ({ status: 200, body: { alive: true } }),
    }),
    route({
      ...common,
      path: '/readyz',
      summary: 'Whether Redis and every system can take work',
      query: z.object({
        systems: z
          .string()
          .optional()
          .describe('Only these systems count, separated by commas; it may be empty'),
      }),
      answers: { 200: readinessSchema, 503: readinessSchema },
      handle({ query }) {
        const names = query.systems?.split(',').filter(Boolean);
        const body = gateway.readiness(names?.map((sysid) => gateway.systems.get(sysid)));
        return { status: body.ready ? 200 : 503, body };
      },
    }),
  ];
}
