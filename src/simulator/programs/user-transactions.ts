// Users' own transactions: objects, a module that exports them, or a file of canned replies.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Transaction } from '../ims/transaction.js';
import { parseInput } from '../input.js';
import { readCanned } from './canned.js';
import { definitionFields, imsName } from './definition.js';

const programSchema = z.strictObject({
  code: imsName,
  ...definitionFields,
  run: z.custom<Transaction['run']>((run) => typeof run === 'function', 'expected a function'),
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
