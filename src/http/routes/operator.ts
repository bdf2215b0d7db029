import { z } from 'zod';
import type { Gateway } from '../../gateway/gateway.js';
import { connectionView, uowActionReply, uowActionRequest } from '../../operator/connection-recovery.js';
import {
  stopOptions as stop,
  systemView,
  viewOf,
  type Action,
  type StopOptions,
} from '../../systems/connections.js';
import { modeChange } from '../../systems/modes.js';
import { route, type Route } from '../route.js';

const common = { tag: 'Operations', access: 'operator' } as const;

const nothing = z.strictObject({});

export function operatorRoutes(gateway: Gateway): Route[] {
  const { systems, connections, connectionRecovery } = gateway;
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
      access: 'viewer',
      path: '/v1/systems',
      summary: 'Every system and its sessions',
      answers: { 200: z.strictObject({ systems: z.array(systemView) }) },
      handle: () => ({ status: 200, body: { systems: systems.all.map(viewOf) } }),
    }),
    route({
      ...common,
      method: 'get',
      access: 'viewer',
      path: '/v1/systems/{sysid}',
      summary: 'One system, its sessions, and what is unsettled with it',
      answers: { 200: connectionView },
      handle: async (call) => ({ status: 200, body: await connectionRecovery.inquire(call.param('sysid')) }),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/systems/{sysid}/uowaction',
      summary: 'Settle all the work that is in doubt with one system',
      body: uowActionRequest,
      answers: { 200: uowActionReply },
      audit: ({ body }) => body,
      async handle(call) {
        const startIds: string[] = [];
        const decider = { by: call.caller.id, onDecided: (id: string) => startIds.push(id) };
        const body = await connectionRecovery.uowAction(call.param('sysid'), call.body, decider);
        return { status: 200, body, audit: { startIds } };
      },
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/systems/{sysid}/sessions/{session}/recycle',
      summary: 'End one session, and start it again',
      body: stop,
      answers: { 200: systemView },
      handle: async (call) => ({
        status: 200,
        body: await connections.recycle(call.param('sysid'), call.param('session'), call.body),
      }),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/systems/{sysid}/sessions/{session}/release',
      summary: 'End one parallel APPC session, until a caller needs it',
      body: stop,
      answers: { 200: systemView },
      handle: async (call) => ({
        status: 200,
        body: await connections.releaseSession(call.param('sysid'), call.param('session'), call.body),
      }),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/systems/{sysid}/modes/{modename}',
      summary: "Change an APPC mode's session limit, or close the mode",
      body: modeChange,
      answers: { 200: systemView },
      audit: ({ body }) => body,
      handle: async (call) => ({
        status: 200,
        body: await connections.setMode(call.param('sysid'), call.param('modename'), call.body),
      }),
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
