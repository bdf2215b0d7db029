import { z } from 'zod';
import { acceptedSchema } from '../../messaging/schemas.js';
import type { Service } from '../../services/service.js';
import type { Services } from '../../services/services.js';
import type { Operation } from '../openapi.js';
import { IDEMPOTENCY_HEADER, originOf, route, type Route } from '../route.js';

export const SERVICES_PREFIX = '/v1/services/';
const CONVERSATION = 'Lu61-Conversation';
const CONVERSATION_HEADER = { [CONVERSATION]: 'As the previous step returned it' };
const tag = 'Services';

export function serviceCallRoute(services: Services): Route {
  return route({
    method: 'post',
    path: `${SERVICES_PREFIX}{name}`,
    tag,
    summary: 'Call a service',
    access: 'caller',
    admit: (caller, param) => caller.require(`service:${param('name')}`),
    headers: { ...IDEMPOTENCY_HEADER, ...CONVERSATION_HEADER },
    unparsedBody: z.looseObject({}),
    answers: { 200: z.looseObject({}), 202: acceptedSchema },
    async handle(call) {
      const { status, json, conversation } = await services.call({
        name: call.param('name'),
        json: call.text || '{}',
        caller: call.caller,
        idempotencyKey: call.header('idempotency-key'),
        conversation: call.header('lu61-conversation'),
        origin: originOf(call),
      });
      return {
        status,
        text: json,
        headers: conversation === undefined ? undefined : { [CONVERSATION]: conversation },
      };
    },
  });
}

export function serviceEndRoute(services: Services): Route {
  return route({
    method: 'delete',
    path: `${SERVICES_PREFIX}{name}/conversations/{id}`,
    tag,
    summary: "End a conversational service's conversation, and commit its work or back it out",
    access: 'caller',
    query: z.strictObject({
      rollback: z
        .enum(['true', 'false'])
        .optional()
        .describe('Back out the work that the partner holds, in place of committing it'),
    }),
    answers: { 204: null },
    async handle(call) {
      const commit = call.query.rollback !== 'true';
      await services.endConversation(call.param('name'), call.param('id'), call.caller, commit);
      return { status: 204 };
    },
  });
}

/** One configured service, with the schemas of its copybooks. */
export function serviceOperation({ name, mode, settings, targets: [{ mapping }] }: Service): Operation {
  const mapped = (settings.status ?? []).flatMap(({ when, otherwise }) => [
    ...Object.values(when),
    otherwise ?? 200,
  ]);
  const replies = Object.fromEntries([200, ...mapped].map((status) => [status, mapping.replySchema]));
  return {
    method: 'post',
    path: SERVICES_PREFIX + name,
    tag,
    summary:
      settings.description ??
      `${settings.program ?? settings.transaction} on ${settings.system.join(' or ')}`,
    access: `service:${name}`,
    headers: {
      ...IDEMPOTENCY_HEADER,
      ...(mode.conversational && CONVERSATION_HEADER),
    },
    body: mapping.requestSchema,
    answers: mode.asynchronous ? { 202: acceptedSchema } : replies,
  };
}
