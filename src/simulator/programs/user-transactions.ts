// Users' own transactions and linked programs: objects, a module that exports them, or a file of canned replies.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Transaction } from '../ims/transaction.js';
import { parseInput } from '../input.js';
import type { Program } from '../link/program.js';
import { readCanned, type CannedContext } from './canned.js';
import { definitionFields, imsName } from './definition.js';

const isFunction = (run: unknown): boolean => typeof run === 'function';

const transactionSchema = z.strictObject({
  code: imsName,
  ...definitionFields,
  run: z.custom<Transaction['run']>(isFunction, 'expected a function'),
});

const programSchema = z.strictObject({
  program: imsName,
  run: z.custom<Program['run']>(isFunction, 'expected a function'),
});

function parseOne(value: unknown, source: string): Transaction | Program {
  const linked = typeof value === 'object' && value !== null && 'program' in value;
  return parseInput(linked ? programSchema : transactionSchema, value, source);
}

function requireOnce(kind: string, names: readonly string[]): void {
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined) throw new GatewayError('bad-input', `the ${kind} ${twice} is defined twice`);
}

export async function loadTransactions(
  sources: readonly (Transaction | Program | string)[],
  context?: CannedContext,
): Promise<{ transactions: Transaction[]; programs: Program[] }> {
  const loaded: (Transaction | Program)[] = [];
  for (const source of sources) {
    if (typeof source !== 'string') loaded.push(parseOne(source, 'transaction'));
    else
      loaded.push(
        ...(await (/\.(ya?ml|json)$/i.test(source) ? readCanned(source, context) : importModule(source))),
      );
  }
  const transactions = loaded.filter((each) => 'code' in each);
  const programs = loaded.filter((each) => 'program' in each);
  requireOnce(
    'transaction',
    transactions.map(({ code }) => code),
  );
  requireOnce(
    'program',
    programs.map(({ program }) => program),
  );
  return { transactions, programs };
}

async function importModule(file: string): Promise<(Transaction | Program)[]> {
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
  return [exported].flat().map((each) => parseOne(each, file));
}
