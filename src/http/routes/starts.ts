import { z } from 'zod';
import type { Messaging } from '../../messaging/index.js';
import { acceptedSchema, resourceName, startBody, startSchema } from '../../messaging/schemas.js';
import { requireSome } from '../../security/scopes.js';
import type { Units } from '../../units/units.js';
import { originOf, route, type Route } from '../route.js';

const tag = 'Starts';

export function startRoutes({ starts }: Messaging, units: Units): Route[] {
  return [
    route({
      method: 'post',
      path: '/v1/starts',
      tag,
      summary: 'START: have a transaction run, and do not wait for it',
      access: 'caller',
      admit: (caller) => requireSome(caller, ['system']),
      body: startBody,
      headers: { 'Idempotency-Key': 'A repeated request with the same key is the same start' },
      answers: { 202: acceptedSchema },
      async handle(call) {
        const { caller, body } = call;
        const { uow } = body;
        const accepted = await starts.start(caller, body, {
          idempotencyKey: call.key,
          origin: originOf(call),
          unit: uow === undefined ? undefined : () => units.find(uow, caller),
        });
        return {
          status: 202,
          headers: { location: `/v1/starts/${accepted.id}` },
          body: accepted,
          audit: { startId: accepted.id },
        };
      },
    }),
    route({
      method: 'get',
      path: '/v1/starts/{id}',
      tag,
      summary: 'What has become of a start',
      access: 'caller',
      answers: { 200: startSchema },
      handle: async (call) => ({ status: 200, body: await starts.status(call.caller, call.param('id')) }),
    }),
    route({
      method: 'delete',
      path: '/v1/starts/{id}',
      tag,
      summary: 'CANCEL a start that has not been sent',
      access: 'caller',
      answers: { 200: acceptedSchema },
      audit: (call) => ({ startId: call.param('id'), action: 'cancel' }),
      handle: async (call) => ({ status: 200, body: await starts.cancel(call.caller, call.param('id')) }),
    }),
    route({
      method: 'delete',
      path: '/v1/starts',
      tag,
      summary: 'CANCEL by REQID',
      access: 'caller',
      query: z.strictObject({ sysid: z.string(), reqid: resourceName }),
      answers: { 200: z.object({ starts: z.array(acceptedSchema) }) },
      async handle({ caller, query }) {
        caller.require(`system:${query.sysid.toUpperCase()}`);
        const cancelled = await starts.cancelRequest(caller, query.sysid, query.reqid);
        const audit = { action: 'cancel', startIds: cancelled.map(({ id }) => id) };
        return { status: 200, body: { starts: cancelled }, audit };
      },
    }),
  ];
}
