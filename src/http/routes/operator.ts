import { z } from 'zod';
import type { Gateway } from '../../gateway/gateway.js';
import { systemView, viewOf, type Action, type StopOptions } from '../../systems/connections.js';
import { route, type Route } from '../route.js';

const common = { tag: 'Operations', access: 'operator' } as const;

const nothing = z.strictObject({});
const stop = z.strictObject({
  force: z.boolean().optional().describe('End busy sessions at once; their work may become unknown'),
});

export function operatorRoutes(gateway: Gateway): Route[] {
  const { systems, connections } = gateway;
  const action = (name: Action, body: z.ZodType<StopOptions>, summary: string): Route =>
    route({
      ...common,
      method: 'post',
      path: `/v1/systems/{sysid}/${name}`,
      summary,
      body,
      answers: { 200: systemView },
      handle: async (call) => ({
        status: 200,
        body: await connections.change(call.param('sysid'), name, call.body),
      }),
    });
  return [
    route({
      ...common,
      method: 'get',
      path: '/v1/systems',
      summary: 'Every system and its sessions',
      answers: { 200: z.strictObject({ systems: z.array(systemView) }) },
      handle: () => ({ status: 200, body: { systems: systems.all.map(viewOf) } }),
    }),
    route({
      ...common,
      method: 'get',
      path: '/v1/systems/{sysid}',
      summary: 'One system and its sessions',
      answers: { 200: systemView },
      handle: (call) => ({ status: 200, body: viewOf(systems.get(call.param('sysid'))) }),
    }),
    action('acquire', nothing, 'Start the sessions of a released connection'),
    action('release', stop, 'End the sessions, until they are acquired or the gateway restarts'),
    action('out-of-service', stop, 'End the sessions, and keep it so across restarts'),
    action('in-service', nothing, 'Put a connection back in service, and acquire it'),
    route({
      ...common,
      method: 'post',
      path: '/v1/reload',
      summary: 'Read the configuration again. If it is at fault, nothing changes',
      body: nothing,
      answers: {
        200: z.strictObject({
          services: z.array(z.string()),
          needsRestart: z
            .array(z.string())
            .describe('Keys that have changed, but that a reload does not take'),
        }),
      },
      handle: async () => ({ status: 200, body: await gateway.reload() }),
    }),
  ];
}
