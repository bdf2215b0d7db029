// Transactions and programs whose replies are written out in a YAML or JSON file.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { RecordCodec } from '../../../codecs/copybook/index.js';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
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
import { definitionFields, imsName } from './definition.js';
import { replyOfIcal } from './ims-calls.js';
import { matcherOf, whenSchema, type FieldTests, type Matcher } from './matching.js';
import { HOST_PAGE } from './region.js';

const replySchema = z
  .strictObject({
    when: whenSchema,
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

export interface CannedContext {
  /** The simulator's code page; by default 37. */
  page?: CodePage;
  /** Those of all the simulators that read the same files. */
  pages?: readonly CodePage[];
  fieldTests?: FieldTests;
}

/** A reply that only another of the pages can hold is for that one's systems, so it fails here only if it is used. */
function inPage<Made>(
  make: (page: CodePage) => Made,
  page: CodePage,
  pages: readonly CodePage[],
): () => Made {
  try {
    const made = make(page);
    return () => made;
  } catch (error) {
    const [next, ...others] = pages.filter((other) => other !== page);
    if (!next) throw error;
    inPage(make, next, others);
    return () => make(page);
  }
}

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

export async function readCanned(
  file: string,
  { page = HOST_PAGE, pages = [], fieldTests }: CannedContext = {},
): Promise<(Transaction | Program)[]> {
  const text = sourceText(await readBytes(file));
  const content = await at<unknown>(file, () => parseYaml(text));
  if (content === null)
    throw new GatewayError('bad-input', `${file} is empty: it needs transactions or programs`);
  const { transactions = {}, programs = {} } = parseInput(fileSchema, content, file);
  const codecOf = ({ copybook, ...layout }: Layout, page: CodePage): RecordCodec | undefined =>
    copybook ? new RecordCodec(readLayout({ ...layout, copybook }, path.dirname(file)), { page }) : undefined;
  const loaded: (Transaction | Program)[] = [];
  for (const [key, transaction] of Object.entries(transactions)) {
    const { prefix, replies } = transaction;
    const definition = z.object(definitionFields).parse(transaction);
    const source = `${file}: transactions.${key}`;
    const codec = await at(source, () => codecOf(transaction, page));
    const encode = (reply: (typeof replies)[number], each: CodePage): Reply => {
      if (!reply.json) return { ...reply, records: toRecords(reply, each) };
      const its = each === page ? codec : codecOf(transaction, each);
      if (!its) throw new Error('json needs a copybook');
      return { ...reply, records: [its.encode(reply.json).subarray(prefix)] };
    };
    const ready = replies.map((reply, index) =>
      at(`${source}.replies.${index}`, () => ({
        matches: matcherOf(reply.when, (field, value) =>
          fieldTests?.({ transaction: key }, field, value, page),
        ),
        reply: inPage((each) => encode(reply, each), page, pages),
      })),
    );
    const run = programOf(await Promise.all(ready));
    loaded.push({ code: parseInput(imsName, key, source), ...definition, run });
  }
  for (const [key, { replies, ...layout }] of Object.entries(programs)) {
    const source = `${file}: programs.${key}`;
    const ready = replies.map((reply, index) =>
      at(`${source}.replies.${index}`, () => ({
        matches: matcherOf(reply.when, (field, value) => fieldTests?.({ program: key }, field, value, page)),
        reply: inPage((each) => encodeReply(reply, layout, each, (its) => codecOf(its, each)), page, pages),
      })),
    );
    const run = cannedProgram(await Promise.all(ready));
    loaded.push({ program: parseInput(imsName, key, source), run });
  }
  return loaded;
}

/** The first reply whose `when` matches the input is given. */
function programOf(replies: readonly { matches: Matcher; reply: () => Reply }[]): Transaction['run'] {
  return async (call) => {
    const reply = replies.find(({ matches }) => matches(call.segments, () => call.text.join('\n')))?.reply();
    if (!reply) throw new Error('no canned reply matches the input');
    if (reply.delay) await call.sleep(reply.delay);
    if (reply.abend !== undefined) throw new Abend(reply.abend);
    if (reply.last) call.endConversation();
    for (const { records, to } of reply.insert) call.insert(records, to);
    if (reply.switchTo) call.switchTo(reply.switchTo, call.records);
    return reply.ical ? replyOfIcal(call, reply.ical, call.records) : reply.records;
  };
}
