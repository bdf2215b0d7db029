import type { Gateway } from '../../gateway/gateway.js';
import { linkProgram, shipCommands, type ShipCall } from '../../gateway/shipping.js';
import { linkReply, linkRequest, shipReply, shipRequest } from '../../services/programs/commands.js';
import { IDEMPOTENCY_HEADER, originOf, route, type Call, type Route } from '../route.js';

const common = {
  method: 'post',
  tag: 'Systems',
  access: 'caller',
  admit: (caller, param) => caller.require(`system:${param('sysid')}`),
  headers: IDEMPOTENCY_HEADER,
} satisfies Partial<Route>;

function shipCall<Request>(call: Call<Request>): ShipCall<Request> {
  const { body: request, caller, key } = call;
  return { sysid: call.param('sysid'), request, caller, key, origin: originOf(call) };
}

export function shippingRoutes(gateway: Gateway): Route[] {
  return [
    route({
      ...common,
      path: '/v1/systems/{sysid}/link',
      summary: 'Link to a CICS program, with a COMMAREA or a channel',
      body: linkRequest,
      answers: { 200: linkReply },
      handle: async (call) => ({ status: 200, body: await linkProgram(gateway, shipCall(call)) }),
    }),
    route({
      ...common,
      path: '/v1/systems/{sysid}/ship',
      summary: 'Run CICS commands on programs, files and queues as one unit of work',
      body: shipRequest,
      answers: { 200: shipReply },
      handle: async (call) => ({ status: 200, body: await shipCommands(gateway, shipCall(call)) }),
    }),
  ];
}
