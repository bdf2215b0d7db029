// The options of each command, under their CICS names in lower case.
import { z } from 'zod';
import { MAX_RECORDS } from '../../codecs/record-limit.js';
import { GatewayError, type ErrorFacts } from '../core/errors.js';

const flag = (meaning: string): z.ZodOptional<z.ZodBoolean> => z.boolean().optional().describe(meaning);
const text = (meaning: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(meaning);
const code = (meaning: string): z.ZodOptional<z.ZodInt> => z.int().optional().describe(meaning);

const buffers = z.array(z.custom<Buffer>((value) => Buffer.isBuffer(value), 'expected a Buffer')).readonly();
const attachid = z.string().min(1).max(8).describe('The name under which BUILD ATTACH keeps the header');
const credential = z.string().regex(/^[!-~]{1,10}$/, 'expected 1 to 10 characters without blanks');
const timeout = z.int().min(1).optional().describe("Milliseconds to wait, in place of the profile's");

const outgoing = {
  records: buffers.optional(),
  attachid: attachid.optional(),
  fmh: flag('The first record begins with function management headers'),
  defresp: flag('LU6.1: ask for a definite response when the data is transmitted'),
};

const incoming = {
  maxlength: z.int().min(0).optional().describe('The most data bytes to return'),
  notruncate: flag('Keep data beyond maxlength for the next RECEIVE, in place of raising LENGERR'),
  timeout,
};

export const OPTIONS = {
  none: z.strictObject({}),
  buildAttach: z.strictObject({
    attachid,
    process: text('IMS: the editor or an MFS MID. CICS: the transaction'),
    resource: text('IMS: the transaction code or LTERM'),
    rprocess: text('Comes back as the process of the reply'),
    rresource: text('Comes back as the resource of the reply'),
    queue: text('The message of a paging request'),
    iutype: code('1 (the default) for a message of one chain, 0 for several'),
    datastr: code('0 to 3 for IMS components 1 to 4'),
    recfm: code('1 (the default) for VLVB, 4 for a chain of RUs'),
  }),
  extractAttach: z.strictObject({ attachid: attachid.optional() }),
  connectProcess: z.strictObject({
    procname: z
      .string()
      .regex(/^[\0-\xff]*$/, 'has a character outside code page 037')
      .optional()
      .describe('The partner transaction'),
    partner: text('In place of procname, the partner whose transaction it is'),
    synclevel: z.literal([0, 1, 2]).optional().describe('0 none, 1 confirm, 2 syncpoint'),
    piplist: buffers.optional(),
    userid: credential.optional(),
    password: credential.optional(),
  }),
  send: z.strictObject({
    ...outgoing,
    invite: flag('Give the partner the turn'),
    last: flag('End the conversation'),
    wait: flag('Transmit now'),
    confirm: flag('Transmit now, and wait for the partner to confirm'),
  }),
  receive: z.strictObject({
    ...incoming,
    llid: flag('Basic: return at most one LL record (the default)'),
    buffer: flag('Basic: fill maxlength, across records'),
  }),
  converse: z.strictObject({ ...outgoing, ...incoming }),
  page: z.strictObject({
    page: z
      .union([z.enum(['next', 'last', 'purge']), z.int().min(1).max(0xffff)])
      .default('next')
      .describe('The page of a demand-paged message, or purge to drop the message'),
    timeout,
  }),
  waitSignal: z.strictObject({ timeout }),
};

export type BuildAttachOptions = z.input<typeof OPTIONS.buildAttach>;
export type ExtractAttachOptions = z.input<typeof OPTIONS.extractAttach>;
export type ConnectProcessOptions = z.input<typeof OPTIONS.connectProcess>;
export type SendOptions = z.input<typeof OPTIONS.send>;
export type ReceiveOptions = z.input<typeof OPTIONS.receive>;
export type ConverseOptions = z.input<typeof OPTIONS.converse>;
export type PageOptions = z.input<typeof OPTIONS.page>;
export type WaitSignalOptions = z.input<typeof OPTIONS.waitSignal>;

export function checkCount(field: string, records: number): void {
  if (records <= MAX_RECORDS) return;
  const why = `${field}: the message would have more than the limit of ${MAX_RECORDS} records`;
  throw new GatewayError('too-large', why, { condition: 'LENGERR', field });
}

export function badOption(field: string, reason: string, facts?: ErrorFacts): GatewayError {
  return new GatewayError('bad-input', `${field}: ${reason}`, { field, ...facts });
}

export function checked<Options>(schema: z.ZodType<Options>, input: unknown): Options {
  for (const [field, value] of Object.entries(input ?? {}))
    if (Array.isArray(value)) checkCount(field, value.length);
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  if (issue?.code === 'unrecognized_keys') throw badOption(String(issue.keys[0]), 'unknown option');
  throw badOption(issue?.path.join('.') || 'options', issue?.message ?? 'this is not valid');
}

/** Refuses two options that exclude each other. */
export function atMostOne<Options>(options: Options, ...names: (keyof Options & string)[]): void {
  const [first, second] = names.filter((name) => options[name]);
  if (second !== undefined) throw badOption(second, `cannot be used with ${first}`);
}
