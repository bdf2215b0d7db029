// A search for starts or keyed calls, and what it finds.
import { z } from 'zod';
import { CALL_STATUSES } from '../../../queues/call-store.js';
import { EVENTS } from '../../../queues/history.js';
import { isId } from '../../../queues/ids.js';
import { acceptedSchema, failure, startData, startSchema } from '../schemas.js';

const TIME = 'expected a date, an ISO 8601 time with its offset, or milliseconds since 1970';

const time = z
  .string()
  // An offset's plus sign arrives as a blank unless it was escaped.
  .transform((text) => text.replace(/ (\d\d:\d\d)$/, '+$1'))
  .pipe(
    z.union([z.iso.datetime({ offset: true }), z.iso.date(), z.string().regex(/^(0|\d{13})$/, TIME)], TIME),
  )
  .transform((text) => (/^\d+$/.test(text) ? Number(text) : Date.parse(text)));

const text = z.string().min(1);

const filters = {
  id: text.optional(),
  key: text.optional().describe('The idempotency key'),
  caller: text.optional(),
  service: text.optional(),
  since: time.optional().describe('Accepted at this time or later'),
  until: time.optional().describe('Accepted before this time'),
  limit: z.coerce.number().int().min(1).max(1000).default(100),
  cursor: z
    .string()
    .refine(isId, 'expected the `next` of an earlier page')
    .optional()
    .describe('The `next` of the page before'),
};

export const startSearch = z.strictObject({
  ...filters,
  status: acceptedSchema.shape.status.optional(),
  correlation: text.optional().describe("The value of the service's `correlate` field"),
});

export const callSearch = z.strictObject({ ...filters, status: z.enum(CALL_STATUSES).optional() });

export type StartSearch = z.output<typeof startSearch>;
export type CallSearch = z.output<typeof callSearch>;

export const next = z.string().nullable().describe('The `cursor` for the next page. Null after the last');

const eventSchema = z.object({
  at: z.int().describe('Milliseconds since 1970'),
  event: z.enum(EVENTS),
  by: z.string().optional().describe('The caller, the operator or the consumer'),
  attempt: z.int().optional(),
  sysid: z.string().optional(),
  session: z.string().optional(),
  action: z.string().optional().describe("An operator's decision"),
  reason: z.string().optional().describe('Why the operator decided so'),
  queue: z.string().optional(),
  replyId: z.string().optional(),
  error: failure.optional(),
});

export type EventView = z.output<typeof eventSchema>;

export const startHistorySchema = startSchema.extend({
  history: z.array(eventSchema),
  correlation: z.string().optional(),
  data: startData.optional().describe('For an operator, while it is kept'),
  replyJob: z
    .object({ queue: z.string(), state: z.string(), failures: z.int(), reason: z.string().optional() })
    .optional()
    .describe("The first reply's job, with its state in BullMQ's words"),
});

export type StartHistory = z.output<typeof startHistorySchema>;

export const callSchema = z.object({
  id: z.string(),
  status: z.enum(CALL_STATUSES),
  caller: z.string(),
  key: z.string(),
  route: z.string().describe('What was called, as a path under /v1'),
  service: z.string().optional(),
  sysid: z.string().optional().describe('The system that it was last sent to'),
  acceptedAt: z.int().describe('Milliseconds since 1970'),
  attempts: z.int(),
  error: failure.optional(),
});

export type CallView = z.output<typeof callSchema>;

export const callHistorySchema = callSchema.extend({
  history: z.array(eventSchema),
  request: z.unknown().optional().describe('With idempotency.keepData'),
  answer: z.unknown().optional(),
});

export type CallHistoryView = z.output<typeof callHistorySchema>;
