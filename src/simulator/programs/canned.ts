// Transactions and programs whose replies are written out in a YAML or JSON file.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { RecordCodec } from '../../../codecs/copybook/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { sourceText } from '../../../codecs/source-text.js';
import { readLayout } from '../../core/copybook-file.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { fileError } from '../../core/file-error.js';
import type { Transaction } from '../ims/transaction.js';
import { parseInput, recordFields, toRecords } from '../input.js';
import {
  cannedProgram,
  cannedProgramSchema,
  encodeReply,
  layoutFields,
  type Layout,
} from '../link/canned.js';
import type { Program } from '../link/program.js';
import { Abend } from './abend.js';
import { definitionFields, imsName, pattern } from './definition.js';
import { replyOfIcal } from './ims-calls.js';
import { HOST_CCSID } from './region.js';

const replySchema = z
  .strictObject({
    when: pattern.optional(),
    ...recordFields,
    json: z.record(z.string(), z.unknown()).optional(),
    delay: z.int().min(0).optional(),
    abend: z
      .string()
      .regex(/^[A-Z0-9,]{1,10}$/, 'expected an abend code such as U0100')
      .optional(),
    last: z.boolean().optional(),
    insert: z
      .array(z.strictObject({ to: imsName.optional(), records: z.array(z.string()).min(1) }))
      .default([]),
    switchTo: imsName.optional(),
    ical: imsName.optional(),
  })
  .refine(({ json, records }) => !json || records.length === 0, 'a reply has records or json, not both')
  .refine(
    ({ ical, json, records }) => !ical || (!json && records.length === 0),
    'with ical, the reply is what the callout gets',
  );

const transactionSchema = z.strictObject({
  ...definitionFields,
  ...layoutFields,
  /** The bytes of LL and ZZ that the copybook begins with, which are not part of a record. */
  prefix: z.literal([0, 4, 6]).default(0),
  replies: z.array(replySchema).min(1),
});

const fileSchema = z
  .strictObject({
    transactions: z.record(z.string(), transactionSchema).optional(),
    programs: z.record(z.string(), cannedProgramSchema).optional(),
  })
  .refine((file) => file.transactions ?? file.programs, {
    path: ['transactions'],
    message: 'expected transactions or programs',
  });

type Reply = Omit<z.output<typeof replySchema>, 'records'> & { records: Buffer[] };

function readBytes(file: string): Promise<Buffer> {
  return readFile(file).catch((error: unknown) => Promise.reject(fileError(file, error)));
}

/** Reports a fault with the place in the user's file. */
async function at<Value>(source: string, read: () => Value | Promise<Value>): Promise<Value> {
  try {
    return await read();
  } catch (cause) {
    throw new GatewayError('bad-input', `${source}: ${messageOf(cause).split(/:?\n/, 1)[0]}`, { cause });
  }
}

export async function readCanned(file: string): Promise<(Transaction | Program)[]> {
  const text = sourceText(await readBytes(file));
  const content = await at<unknown>(file, () => parseYaml(text));
  if (content === null)
    throw new GatewayError('bad-input', `${file} is empty: it needs transactions or programs`);
  const { transactions = {}, programs = {} } = parseInput(fileSchema, content, file);
  const page = codePage(HOST_CCSID);
  const codecOf = ({ copybook, ...layout }: Layout): RecordCodec | undefined =>
    copybook ? new RecordCodec(readLayout({ ...layout, copybook }, path.dirname(file)), { page }) : undefined;
  const loaded: (Transaction | Program)[] = [];
  for (const [key, transaction] of Object.entries(transactions)) {
    const { prefix, replies } = transaction;
    const definition = z.object(definitionFields).parse(transaction);
    const source = `${file}: transactions.${key}`;
    const codec = await at(source, () => codecOf(transaction));
    const ready = replies.map((reply, index) =>
      at(`${source}.replies.${index}`, (): Reply => {
        if (!reply.json) return { ...reply, records: toRecords(reply, page) };
        if (!codec) throw new Error('json needs a copybook');
        return { ...reply, records: [codec.encode(reply.json).subarray(prefix)] };
      }),
    );
    const run = programOf(await Promise.all(ready));
    loaded.push({ code: parseInput(imsName, key, source), ...definition, run });
  }
  for (const [key, { replies, ...layout }] of Object.entries(programs)) {
    const source = `${file}: programs.${key}`;
    const ready = replies.map((reply, index) =>
      at(`${source}.replies.${index}`, () => encodeReply(reply, layout, page, codecOf)),
    );
    const run = cannedProgram(await Promise.all(ready));
    loaded.push({ program: parseInput(imsName, key, source), run });
  }
  return loaded;
}

/** The first reply whose `when` matches the input is given. */
function programOf(replies: readonly Reply[]): Transaction['run'] {
  return async (call) => {
    const input = call.text.join('\n');
    const reply = replies.find(({ when }) => when?.test(input) ?? true);
    if (!reply) throw new Error('no canned reply matches the input');
    if (reply.delay) await call.sleep(reply.delay);
    if (reply.abend !== undefined) throw new Abend(reply.abend);
    if (reply.last) call.endConversation();
    for (const { records, to } of reply.insert) call.insert(records, to);
    if (reply.switchTo) call.switchTo(reply.switchTo, call.records);
    return reply.ical ? replyOfIcal(call, reply.ical, call.records) : reply.records;
  };
}
