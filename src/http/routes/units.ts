import { z } from 'zod';
import { isOperator } from '../../core/caller.js';
import { decisionReason } from '../../messaging/schemas.js';
import { requireUnitAccess } from '../../security/scopes.js';
import { outcomeSchema, resolveRequest, unitSchema, withoutReason } from '../../units/schemas.js';
import { beginRequest } from '../../units/settings.js';
import type { Units } from '../../units/units.js';
import { route, type Route } from '../route.js';

const common = { tag: 'Units of work', access: 'caller' } as const;
const ending = {
  ...common,
  method: 'post',
  body: z.strictObject({}),
  answers: { 200: outcomeSchema },
} as const;

export function unitRoutes(units: Units): Route[] {
  return [
    route({
      ...common,
      method: 'post',
      path: '/v1/uows',
      summary: 'Begin a unit of work',
      admit: requireUnitAccess,
      body: beginRequest,
      answers: { 201: z.strictObject({ id: z.string() }) },
      handle: async ({ caller, body }) => ({ status: 201, body: { id: await units.begin(caller, body) } }),
    }),
    route({
      ...ending,
      path: '/v1/uows/{id}/syncpoint',
      summary: 'Commit it',
      handle: async (call) => ({ status: 200, body: await units.syncpoint(call.param('id'), call.caller) }),
    }),
    route({
      ...ending,
      path: '/v1/uows/{id}/rollback',
      summary: 'Back it out',
      handle: async (call) => ({ status: 200, body: await units.rollback(call.param('id'), call.caller) }),
    }),
    route({
      ...common,
      method: 'get',
      path: '/v1/uows/{id}',
      summary: 'What has become of it',
      answers: { 200: unitSchema },
      handle: async (call) => ({ status: 200, body: await units.status(call.param('id'), call.caller) }),
    }),
    route({
      ...common,
      access: 'viewer',
      method: 'get',
      path: '/v1/uows',
      summary: 'The units of work that are in doubt, damaged or not settled with a partner',
      answers: { 200: z.strictObject({ uows: z.array(unitSchema) }) },
      handle: async ({ caller }) => ({
        status: 200,
        body: { uows: (await units.list()).map((view) => (isOperator(caller) ? view : withoutReason(view))) },
      }),
    }),
    route({
      ...common,
      access: 'operator',
      method: 'post',
      path: '/v1/uows/{id}/resolve',
      summary: 'Decide a unit of work that is in doubt, or forget one that is decided',
      body: resolveRequest.extend({ reason: decisionReason }),
      answers: { 200: unitSchema },
      audit: ({ body }) => body,
      handle: async (call) => ({
        status: 200,
        body: await units.resolve(call.param('id'), call.body.action),
      }),
    }),
  ];
}
