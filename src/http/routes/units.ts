import { z } from 'zod';
import type { Units } from '../../gateway/units.js';
import { route, type Route } from '../route.js';

const common = { method: 'post', tag: 'Units of work', access: 'caller', body: z.strictObject({}) } as const;
const outcome = z.strictObject({ id: z.string(), outcome: z.enum(['committed', 'backed-out', 'indoubt']) });

export function unitRoutes(units: Units): Route[] {
  return [
    route({
      ...common,
      path: '/v1/uows',
      summary: 'Begin a unit of work',
      answers: { 201: z.strictObject({ id: z.string() }) },
      handle: ({ caller }) => ({ status: 201, body: { id: units.begin(caller) } }),
    }),
    route({
      ...common,
      path: '/v1/uows/{id}/syncpoint',
      summary: 'Commit it',
      answers: { 200: outcome },
      async handle(call) {
        const id = call.param('id');
        return { status: 200, body: { id, outcome: await units.syncpoint(id, call.caller) } };
      },
    }),
    route({
      ...common,
      path: '/v1/uows/{id}/rollback',
      summary: 'Back it out',
      answers: { 200: outcome },
      async handle(call) {
        const id = call.param('id');
        await units.rollback(id, call.caller);
        return { status: 200, body: { id, outcome: 'backed-out' } };
      },
    }),
  ];
}
