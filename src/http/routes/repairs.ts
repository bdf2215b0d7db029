import { Readable } from 'node:stream';
import { z } from 'zod';
import { isOperator, type Caller } from '../../core/caller.js';
import type { Messaging } from '../../messaging/index.js';
import { stuckShownTo } from '../../messaging/payments/access.js';
import type { Decider } from '../../messaging/repairs.js';
import {
  acceptedSchema,
  deadLetterSchema,
  decisionReason as reason,
  resolution,
  resolvedSchema,
  stuckStartSchema,
  type Resolved,
} from '../../messaging/schemas.js';
import { hostName } from '../../config/fields.js';
import { route, type Answer, type Call, type Route } from '../route.js';

const common = { tag: 'Repairs', access: 'operator' } as const;

const page = z.strictObject({
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(1).max(1000).default(100),
  data: z.stringbool().default(true).describe('With false, every list of records is empty'),
});

/** Data that will not be shown is not read. */
function pageFor(caller: Caller, query: z.output<typeof page>): z.output<typeof page> {
  return { ...query, data: query.data && isOperator(caller) };
}

const ids = z.array(z.string()).min(1).max(10_000);

const together = z
  .strictObject({
    action: resolution,
    reason,
    ids: ids.optional(),
    restored: z
      .literal(true)
      .optional()
      .describe('All that are in doubt because the store went back in time'),
    sysid: hostName.optional().describe('Only those for this system'),
  })
  .refine(({ ids, restored }) => !ids !== !restored, { error: 'expected either ids or restored' });

/** A page can have gigabytes, so it is read as it is sent. A failure before the first item is an ordinary problem. */
async function listOf(member: string, items: AsyncGenerator<object>): Promise<Answer> {
  const first = await items.next();
  async function* text(): AsyncGenerator<string> {
    yield `{"${member}":[${first.done ? '' : JSON.stringify(first.value)}`;
    for await (const item of items) yield `,${JSON.stringify(item)}`;
    yield ']}';
  }
  const stream = Readable.from(text(), { objectMode: false });
  return { status: 200, headers: { 'content-type': 'application/json' }, stream };
}

/** The audit line lists those that were decided, under `member`. */
async function inBulk(
  { caller, body }: Call<{ reason?: string }>,
  member: string,
  decide: (decider: Decider) => Promise<Resolved>,
): Promise<Answer> {
  const decided: string[] = [];
  const resolved = await decide({ by: caller.id, reason: body.reason, onDecided: (id) => decided.push(id) });
  return { status: 200, body: resolved, audit: { [member]: decided } };
}

export function repairRoutes({ repairs }: Messaging): Route[] {
  return [
    route({
      ...common,
      method: 'get',
      access: 'viewer',
      path: '/v1/indoubt',
      summary: 'The starts that the host may or may not have',
      query: page,
      answers: { 200: z.object({ starts: z.array(stuckStartSchema) }) },
      handle: ({ caller, query }) =>
        listOf('starts', stuckShownTo(caller, repairs.inDoubt(pageFor(caller, query)))),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/starts/{id}/resolve',
      summary: 'Say what became of a start that is in doubt',
      body: z.strictObject({ action: resolution, reason }),
      answers: { 200: acceptedSchema },
      audit: (call) => ({ startId: call.param('id'), ...call.body }),
      handle: async (call) => ({
        status: 200,
        body: await repairs.resolve(call.param('id'), call.body.action, {
          by: call.caller.id,
          reason: call.body.reason,
        }),
      }),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/indoubt/resolve',
      summary: 'Say the same of many starts that are in doubt',
      body: together,
      answers: { 200: resolvedSchema },
      audit: ({ body }) => ({ action: body.action, reason: body.reason }),
      handle: (call) =>
        inBulk(call, 'startIds', (decider) => repairs.resolveAll(call.body.action, call.body, decider)),
    }),
    route({
      ...common,
      method: 'get',
      access: 'viewer',
      path: '/v1/dead-letters',
      summary: 'The starts and replies that kept failing',
      query: page,
      answers: { 200: z.object({ deadLetters: z.array(deadLetterSchema) }) },
      handle: ({ caller, query }) =>
        listOf('deadLetters', stuckShownTo(caller, repairs.deadLetters(pageFor(caller, query)))),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/dead-letters/resolve',
      summary: 'Replay or discard many dead letters',
      body: z.strictObject({ action: z.enum(['replay', 'discard']), ids, reason }),
      answers: { 200: resolvedSchema },
      audit: ({ body }) => ({ action: body.action, reason: body.reason }),
      handle: (call) =>
        inBulk(call, 'ids', (decider) => repairs.settleDeadLetters(call.body.ids, call.body.action, decider)),
    }),
    route({
      ...common,
      method: 'post',
      path: '/v1/dead-letters/{id}/replay',
      summary: 'Try a dead letter again',
      body: z.object({ reason }),
      answers: { 204: null },
      audit: ({ body }) => ({ action: 'replay', ...body }),
      async handle(call) {
        await repairs.settleDeadLetter(call.param('id'), 'replay', { by: call.caller.id, ...call.body });
        return { status: 204 };
      },
    }),
    route({
      ...common,
      method: 'delete',
      path: '/v1/dead-letters/{id}',
      summary: 'Give a dead letter up',
      query: z.object({ reason }),
      answers: { 204: null },
      audit: ({ query }) => ({ action: 'discard', ...query }),
      async handle(call) {
        await repairs.settleDeadLetter(call.param('id'), 'discard', { by: call.caller.id, ...call.query });
        return { status: 204 };
      },
    }),
  ];
}
