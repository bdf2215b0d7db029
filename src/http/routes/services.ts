import { z } from 'zod';
import { acceptedSchema } from '../../messaging/schemas.js';
import type { ServiceRoute } from '../../services/routes/index.js';
import type { Services } from '../../services/services.js';
import { IDEMPOTENCY_HEADER, originOf, route, type Answer, type Call, type Route } from '../route.js';

export const SERVICES_PREFIX = '/v1/services/';
const CONVERSATION = 'Lu61-Conversation';
export const CONVERSATION_HEADER = { [CONVERSATION]: 'As the previous step returned it' };
export const SERVICE_HEADERS = { ...IDEMPOTENCY_HEADER, ...CONVERSATION_HEADER };
const tag = 'Services';

/** `own` is the service's own route, if the request came by that. */
export async function callService(
  services: Services,
  name: string,
  call: Call,
  own?: ServiceRoute,
): Promise<Answer> {
  const { status, json, isProblem, start, conversation, ownSyncpoint } = await services.call({
    name,
    json: call.text || '{}',
    caller: call.caller,
    header: (header) => call.header(header),
    routed: own && { route: own, request: call },
    idempotencyKey: call.key,
    conversation: call.header('lu61-conversation'),
    origin: originOf(call),
  });
  let headers: Answer['headers'];
  if (isProblem) headers = { 'content-type': 'application/problem+json' };
  if (start !== undefined) headers = { location: `/v1/starts/${start}` };
  if (conversation !== undefined) headers = { ...headers, [CONVERSATION]: conversation };
  if (ownSyncpoint) headers = { ...headers, 'Lu61-Own-Syncpoint': 'true' };
  return { status, text: json, headers, audit: start === undefined ? undefined : { startId: start } };
}

export function serviceCallRoute(services: Services): Route {
  return route({
    method: 'post',
    path: `${SERVICES_PREFIX}{name}`,
    tag,
    summary: 'Call a service',
    access: 'caller',
    admit: (caller, param) => caller.require(`service:${param('name')}`),
    headers: SERVICE_HEADERS,
    unparsedBody: z.looseObject({}),
    answers: { 200: z.looseObject({}), 202: acceptedSchema },
    moreHeaders: (call) => services.get(call.param('name'))?.headers ?? [],
    handle: (call) => callService(services, call.param('name'), call),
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
