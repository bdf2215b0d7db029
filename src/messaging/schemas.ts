// What callers send and get, over HTTP and as job data.
import { z } from 'zod';
import type { Shipped } from '../../queues/start-record.js';
import type { StoredError } from '../core/stored-error.js';
import { milliseconds } from '../config/fields.js';
import { attachFields, encodingField, headersField, recordsField } from '../config/records.js';

/** Earlier numbers are much likelier to be seconds, or CICS's hhmmss, than a time before 2001. */
const EARLIEST_TIME = 1e12;
const LONGEST_WAIT_MS = 5 * 60_000;

export const resourceName = z
  .string()
  .regex(/^[\w@#$.-]{1,8}$/, 'expected a name of 1 to 8 letters, digits or any of @ # $ _ . -');

export const callerKey = z.string().min(1).max(255);

/** A reply's `rtransid` and `rtermid` are null where the host gave none, and an answer passes them on as they are. */
const returnedName = resourceName
  .nullable()
  .transform((name) => name ?? undefined)
  .optional();

export const startBody = z.strictObject({
  sysid: z.string().optional().describe('The system. Without it, transid names a remote transaction'),
  transid: returnedName.describe('The transaction; for IMS the editor, by default ISCEDT'),
  termid: returnedName.describe('The terminal; for IMS the transaction code or LTERM'),
  rtransid: resourceName.optional().describe('The transaction that the reply is for'),
  rtermid: resourceName.optional().describe('The terminal that the reply is for'),
  queue: resourceName.optional(),
  reqid: resourceName.optional().describe('A name by which to cancel it'),
  interval: milliseconds.optional().describe('Send it this many milliseconds from now'),
  time: z
    .union(
      [
        z.iso.datetime({ offset: true }),
        z
          .int()
          .min(EARLIEST_TIME)
          .max(EARLIEST_TIME * 10),
      ],
      {
        error: 'expected an ISO 8601 time with its offset, or milliseconds since 1970',
      },
    )
    .optional()
    .describe('Send it at this time'),
  nocheck: z.boolean().optional().describe("Do not wait for the partner's answer. True by default for IMS"),
  protect: z.boolean().optional().describe('Deliver it under a sync point. True by default for IMS'),
  fmh: z.boolean().optional().describe('The first record begins with function management headers'),
  mode: z.enum(['start', 'send-last']).optional().describe('send-last sends it with a plain ATTACH'),
  recfm: z.literal([1, 4]).optional().describe('1 is VLVB, and 4 one record in a chain of RUs'),
  datastr: z.int().min(0).max(3).optional().describe('The IMS component, less one'),
  orderingKey: callerKey.optional().describe('Starts that share it reach the system in order'),
  uow: z.string().optional().describe('The unit of work that it belongs to'),
  encoding: encodingField,
  records: recordsField.default([]),
});

/** A service brings its records as bytes. */
export type StartRequest = Omit<z.output<typeof startBody>, 'records'> & {
  records: readonly string[] | readonly Buffer[];
  /** The start came over a bridge, so its `rtermid` may be one that another gateway generated. */
  bridged?: boolean;
  shipped?: Shipped;
};

export const retrieveBody = z.strictObject({
  transid: resourceName.optional(),
  termid: resourceName.optional(),
  unrouted: z.boolean().optional().describe('In place of transid: output that had nowhere to go'),
  wait: z
    .int()
    .min(0)
    .max(LONGEST_WAIT_MS)
    .default(0)
    .describe('How long to wait for a reply, in milliseconds'),
  length: z.int().min(0).optional().describe('The most bytes of data that the caller can take'),
});

export type RetrieveRequest = z.output<typeof retrieveBody>;

export const failure = z.looseObject({
  detail: z.string(),
  outcome: z.enum(['not-sent', 'rejected', 'completed', 'unknown']),
  condition: z.string().optional(),
  field: z.string().optional(),
  sense: z.string().optional(),
});

export type Failure = z.output<typeof failure>;

/** The members that a problem document would have. */
export function failureOf({ message, outcome, condition, field, sense, extra }: StoredError): Failure {
  return { detail: message, outcome, condition, field, sense, ...extra };
}

export const replySchema = z.object({
  id: z.string().describe('The same each time that this reply is offered'),
  sysid: z.string(),
  transid: z.string().nullable(),
  termid: z.string().nullable(),
  rtransid: z.string().nullable().describe('The transid of a start that answers it'),
  rtermid: z.string().nullable().describe('The termid of a start that answers it'),
  queue: z.string().optional().describe('The name under which paged output waits on the host'),
  attach: attachFields.optional().describe('EXTRACT ATTACH: the attach header under which it came'),
  headers: headersField.optional().describe('Its headers other than ATTACH and SCHEDULER'),
  records: z.array(z.string()),
  base64: z.array(z.string()).describe('The same records as raw bytes'),
  startId: z.string().nullable().describe('Null unless it is certain'),
  json: z.unknown().optional().describe("The records as a service's copybook reads them"),
  error: failure.optional(),
  ownSyncpoint: z
    .literal(true)
    .optional()
    .describe('The linked program took a syncpoint or a rollback of its own'),
  trace: z.record(z.string(), z.string()).optional().describe('The trace context of its start'),
});

export type Reply = z.output<typeof replySchema>;

export const acceptedSchema = z.object({
  id: z.string(),
  status: z.enum(['held', 'queued', 'indoubt', 'delivered', 'failed', 'cancelled']),
});

export type Accepted = z.output<typeof acceptedSchema>;

export const startSchema = acceptedSchema.extend({
  caller: z.string().describe('Who made it'),
  user: z.string().optional().describe("The host's user that it runs as"),
  key: z.string().optional().describe('Its idempotency key'),
  sysid: z.string(),
  transid: z.string().optional(),
  termid: z.string().optional(),
  rtransid: z.string().optional(),
  rtermid: z.string().optional(),
  service: z.string().optional(),
  program: z.string().optional().describe('The CICS program that it links to'),
  acceptedAt: z.int().describe('Milliseconds since 1970'),
  attempts: z.int(),
  group: z.array(z.string()).optional().describe('The starts that share its sync point, and so its fate'),
  reply: replySchema.optional(),
  error: failure.optional(),
});

export type StartView = z.output<typeof startSchema>;

/** An operator needs the data, to look for it on the host. */
export const startData = z.object({
  base64: z.array(z.string()).describe('Its records as raw bytes'),
  records: z.array(z.string()).optional().describe('The same as text, if they are'),
  json: z.unknown().optional().describe("The same as its service's copybook reads them"),
  undecoded: z.string().optional().describe("Why a service's start has no json"),
});

export type StartData = z.output<typeof startData>;

export const stuckStartSchema = startSchema.extend(startData.shape);

export type StuckStart = z.output<typeof stuckStartSchema>;

export const deadLetterSchema = z.discriminatedUnion('kind', [
  stuckStartSchema.extend({ kind: z.literal('start') }),
  z.object({
    kind: z.literal('reply'),
    id: z.string(),
    queue: z.string(),
    reason: z.string(),
    failedAt: z.int(),
    reply: replySchema,
  }),
]);

export type DeadLetter = z.output<typeof deadLetterSchema>;

export const restoredSchema = z
  .strictObject({ starts: z.int(), reason: z.string() })
  .describe('The starts that wait for an operator because the store went back in time');

export type Restored = z.output<typeof restoredSchema>;

export const resolvedSchema = z.strictObject({
  resolved: z.int(),
  skipped: z.array(z.strictObject({ id: z.string(), detail: z.string() })),
});

export type Resolved = z.output<typeof resolvedSchema>;

export const decisionReason = z
  .string()
  .max(1000)
  .optional()
  .describe('Why, for the history and the audit log');

export const resolution = z
  .enum(['delivered', 'resend', 'discard'])
  .describe('The host has it; or it has not, and is to get it; or it has not, and is not to');

export type Resolution = z.output<typeof resolution>;
