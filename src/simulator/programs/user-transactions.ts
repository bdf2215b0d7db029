// Users' own transactions: objects, a module that exports them, or a file of canned replies.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { fileError } from '../../core/file-error.js';
import type { Transaction } from '../ims/transaction.js';
import { parseInput, recordFields, toRecords } from '../input.js';
import { Abend } from './abend.js';
import { HOST_CCSID } from './region.js';

const name = z.string().regex(/^[A-Z0-9@#$]{1,8}$/, 'expected 1 to 8 capitals, digits, @, # or $');

const definitionFields = {
  mode: z.enum(['response', 'non-response', 'conversational', 'either']).optional(),
  recoverable: z.boolean().optional(),
  mid: name.optional(),
  modname: name.optional(),
  paging: z.enum(['demand', 'browse', 'auto']).optional(),
};

const programSchema = z.strictObject({
  code: name,
  ...definitionFields,
  run: z.custom<Transaction['run']>((run) => typeof run === 'function', 'expected a function'),
});

const pattern = z.string().transform((source, context) => {
  try {
    return new RegExp(source);
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
    return z.NEVER;
  }
});

const cannedReply = z.strictObject({
  when: pattern.optional(),
  ...recordFields,
  delay: z.int().min(0).optional(),
  abend: z
    .string()
    .regex(/^[A-Z0-9,]{1,10}$/, 'expected an abend code such as U0100')
    .optional(),
  last: z.boolean().optional(),
});

const cannedFile = z.strictObject({
  transactions: z.record(
    z.string(),
    z.strictObject({ ...definitionFields, replies: z.array(cannedReply).min(1) }),
  ),
});

export async function loadTransactions(sources: readonly (Transaction | string)[]): Promise<Transaction[]> {
  const transactions: Transaction[] = [];
  for (const source of sources) {
    if (typeof source !== 'string') transactions.push(parseInput(programSchema, source, 'transaction'));
    else transactions.push(...(await (/\.(ya?ml|json)$/i.test(source) ? readCanned : importModule)(source)));
  }
  const codes = transactions.map(({ code }) => code);
  const twice = codes.find((code, index) => codes.indexOf(code) !== index);
  if (twice !== undefined) throw new GatewayError('bad-input', `the transaction ${twice} is defined twice`);
  return transactions;
}

async function importModule(file: string): Promise<Transaction[]> {
  let exported: unknown;
  try {
    ({ default: exported } = (await import(pathToFileURL(path.resolve(file)).href)) as { default?: unknown });
  } catch (cause) {
    throw new GatewayError('bad-input', `cannot load ${file}: ${messageOf(cause)}`, { cause });
  }
  if (exported === undefined) {
    throw new GatewayError(
      'bad-input',
      `${file}: the default export must be a transaction or an array of them`,
    );
  }
  return [exported].flat().map((each) => parseInput(programSchema, each, file));
}

async function readCanned(file: string): Promise<Transaction[]> {
  const text = await readFile(file, 'utf8').catch((error: unknown) => Promise.reject(fileError(file, error)));
  let value: unknown;
  try {
    value = parseYaml(text);
  } catch (cause) {
    throw new GatewayError('bad-input', `${file}: ${messageOf(cause).split(/:?\n/, 1)[0]}`, { cause });
  }
  return Object.entries(parseInput(cannedFile, value, file).transactions).map(
    ([key, { replies, ...definition }]) => {
      const source = `${file}: transactions.${key}`;
      return { code: parseInput(name, key, source), ...definition, run: cannedProgram(replies, source) };
    },
  );
}

/** The first reply whose `when` matches the input is given. */
function cannedProgram(replies: z.output<typeof cannedReply>[], source: string): Transaction['run'] {
  const page = codePage(HOST_CCSID);
  const ready = replies.map((reply, index) => ({
    ...reply,
    records: toRecords(reply, page, `${source}.replies.${index}`),
  }));
  return async (call) => {
    const input = call.text.join('\n');
    const reply = ready.find(({ when }) => when?.test(input) ?? true);
    if (!reply) throw new Error('no canned reply matches the input');
    if (reply.delay) await call.sleep(reply.delay);
    if (reply.abend !== undefined) throw new Abend(reply.abend);
    if (reply.last) call.endConversation();
    return reply.records;
  };
}
