import { z } from 'zod';
import type { Messaging } from '../../messaging/index.js';
import { replySchema, retrieveBody } from '../../messaging/schemas.js';
import { requireSome } from '../../security/scopes.js';
import { route, type Route } from '../route.js';

const tag = 'Replies';

export function retrieveRoutes({ replies }: Messaging): Route[] {
  return [
    route({
      method: 'post',
      path: '/v1/retrieve',
      tag,
      summary: 'RETRIEVE the next reply for a transaction and terminal',
      access: 'caller',
      admit: (caller) => requireSome(caller, ['replies', 'operator']),
      body: retrieveBody,
      answers: { 200: replySchema.extend({ receipt: z.string().describe('Acknowledges this reply') }) },
      async handle(call) {
        const gone = new AbortController();
        call.onHangUp(() => gone.abort());
        return { status: 200, body: await replies.retrieve(call.caller, call.body, gone.signal) };
      },
    }),
    route({
      method: 'post',
      path: '/v1/retrieve/{receipt}/ack',
      tag,
      summary: 'Acknowledge a reply, so that it is not offered again',
      access: 'caller',
      answers: { 204: null },
      async handle(call) {
        await replies.acknowledge(call.caller, call.param('receipt'));
        return { status: 204 };
      },
    }),
  ];
}
