import { z } from 'zod';
import type { Gateway } from '../../gateway/gateway.js';
import { route, type Route } from '../route.js';

const common = { method: 'get', tag: 'Operations', access: 'anyone' } as const;
const state = z.enum(['up', 'down']);
const readiness = z.strictObject({
  ready: z.boolean(),
  draining: z.boolean(),
  redis: state,
  systems: z.record(z.string(), state),
});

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
      answers: { 200: readiness, 503: readiness },
      handle() {
        const body = gateway.readiness();
        return { status: body.ready ? 200 : 503, body };
      },
    }),
  ];
}
