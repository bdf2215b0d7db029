import { z } from 'zod';
import type { Caller } from '../../core/caller.js';
import type { Messaging } from '../../messaging/index.js';
import {
  callHistorySchema,
  callSchema,
  callSearch,
  next,
  startHistorySchema,
  startSearch,
} from '../../messaging/payments/schemas.js';
import { startSchema } from '../../messaging/schemas.js';
import { requireSome } from '../../security/scopes.js';
import { route, type Route } from '../route.js';

/** A caller finds its own. An operator or a viewer finds everyone's. */
const common = {
  method: 'get',
  tag: 'Search',
  access: 'caller',
  admit: (caller: Caller) => requireSome(caller, ['service', 'system', 'viewer', 'operator']),
} as const;

export function searchRoutes({ startFinder, callFinder }: Messaging): Route[] {
  return [
    route({
      ...common,
      path: '/v1/starts',
      summary: 'Find starts, newest first',
      query: startSearch,
      answers: { 200: z.object({ starts: z.array(startSchema), next }) },
      async handle({ caller, query }) {
        const page = await startFinder.find(caller, query);
        return { status: 200, body: { starts: page.items, next: page.next } };
      },
    }),
    route({
      ...common,
      path: '/v1/starts/{id}/history',
      summary: 'All that has happened to a start, with its data',
      answers: { 200: startHistorySchema },
      handle: async (call) => ({
        status: 200,
        body: await startFinder.history(call.caller, call.param('id')),
      }),
    }),
    route({
      ...common,
      path: '/v1/calls',
      summary: 'Find calls that had an idempotency key, newest first',
      query: callSearch,
      answers: { 200: z.object({ calls: z.array(callSchema), next }) },
      async handle({ caller, query }) {
        const page = await callFinder.find(caller, query);
        return { status: 200, body: { calls: page.items, next: page.next } };
      },
    }),
    route({
      ...common,
      path: '/v1/calls/{id}/history',
      summary: 'All that has happened to a keyed call, with its answer',
      answers: { 200: callHistorySchema },
      handle: async (call) => ({
        status: 200,
        body: await callFinder.history(call.caller, call.param('id')),
      }),
    }),
  ];
}
