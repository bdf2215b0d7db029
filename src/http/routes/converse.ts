import { converseReply, converseRequest } from '../../services/calls/converse.js';
import type { Gateway } from '../../gateway/gateway.js';
import { IDEMPOTENCY_HEADER, route, type Route } from '../route.js';

export function converseRoute(gateway: Gateway): Route {
  return route({
    method: 'post',
    path: '/v1/systems/{sysid}/converse',
    tag: 'Systems',
    summary: 'Send one message and get its reply',
    access: 'caller',
    admit: (caller, param) => caller.require(`system:${param('sysid')}`),
    headers: IDEMPOTENCY_HEADER,
    body: converseRequest,
    answers: { 200: converseReply },
    handle: async (call) => ({
      status: 200,
      body: await gateway.converse(call.param('sysid'), call.body, call.caller, call.key),
    }),
  });
}
