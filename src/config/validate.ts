import type { z } from 'zod';
import { GatewayError } from '../core/errors.js';
import { checkCounts } from './counts.js';
import { nearest } from './nearest.js';

export interface Fault {
  path: PropertyKey[];
  message: string;
}

type Issue = z.core.$ZodIssue;

const LONG_LIST = 1000;

export function pathText(path: readonly PropertyKey[]): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return steps.join('').replace(/^\./, '');
}

/** Zod's own messages, with the nearest valid spelling where the schema has one. */
const explain: z.core.$ZodErrorMap = (issue) => {
  if (issue.code === 'unrecognized_keys') {
    const shape = (issue.inst as Partial<z.ZodObject> | undefined)?.shape ?? {};
    return `unknown key${suggestion(issue.keys[0] ?? '', Object.keys(shape))}`;
  }
  if (issue.code === 'invalid_value' && issue.values.length > 1) return oneOf(issue.values, issue.input);
  if (
    issue.code === 'invalid_union' &&
    typeof issue.discriminator === 'string' &&
    Array.isArray(issue.options)
  ) {
    return oneOf(issue.options, (issue.input as Record<string, unknown>)[issue.discriminator]);
  }
  if (['invalid_type', 'invalid_union'].includes(issue.code) && issue.input === undefined)
    return 'this is required';
  if (issue.code !== 'invalid_type') return undefined;
  const { expected, input } = issue;
  if (expected === 'string' && typeof input === 'number') return 'expected text; put it in quotes';
  if (expected === 'number' && typeof input === 'string' && /^\d+$/.test(input))
    return 'expected a number; leave out the quotes';
  return input === null ? 'this has no value' : undefined;
};

function oneOf(values: readonly unknown[], given: unknown): string {
  const words = values.map(String);
  return `expected one of ${words.join(', ')}${typeof given === 'string' ? suggestion(given, words) : ''}`;
}

export function suggestion(word: string, valid: Iterable<string>): string {
  const guess = nearest(word, valid);
  return guess === undefined ? '' : `; did you mean ${guess}?`;
}

function faultOf(issues: readonly Issue[], base: PropertyKey[] = []): Fault {
  // A misspelt key also leaves the right one missing, and the misspelling is the better news.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (!issue) return { path: base, message: 'this is not valid' };
  const path = [...base, ...issue.path];
  if (issue.code === 'unrecognized_keys')
    return { path: [...path, ...issue.keys.slice(0, 1)], message: issue.message };
  if (issue.code === 'invalid_key') return faultOf(issue.issues, path);
  if (issue.code === 'invalid_union') {
    const wrongType = (branch: Issue[]): boolean =>
      branch.some(({ code, path }) => code === 'invalid_type' && path.length === 0);
    const [fitting, ...others] = issue.errors.filter((branch) => !wrongType(branch));
    if (fitting && others.length === 0) return faultOf(fitting, path);
    const types = new Set(
      issue.errors.flat().flatMap((each) => (each.code === 'invalid_type' ? each.expected : [])),
    );
    if (!fitting && types.size > 0 && issue.message === 'Invalid input') {
      return { path, message: `expected ${[...types].join(' or ')}` };
    }
  }
  return { path, message: issue.message.replace(/^Invalid input: /, '') };
}

function hasLongList(input: unknown): boolean {
  if (typeof input !== 'object' || input === null || ArrayBuffer.isView(input)) return false;
  return Object.values(input).some((member) => Array.isArray(member) && member.length > LONG_LIST);
}

/** The value as the schema reads it, or its first fault. */
export function examine<Value>(
  schema: z.ZodType<Value>,
  input: unknown,
): { value: Value } | { fault: Fault } {
  // Zod takes seconds to describe each element of a long list. It does not declare this option.
  const options = { error: explain, abortEarly: hasLongList(input) };
  const result = schema.safeParse(input, options);
  return result.success ? { value: result.data } : { fault: faultOf(result.error.issues) };
}

/** For a caller's input: a fault is a `bad-input` error that names the field. */
export function validate<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  checkCounts(input);
  const result = examine(schema, input);
  if ('value' in result) return result.value;
  const field = pathText(result.fault.path) || undefined;
  throw new GatewayError('bad-input', `${field ?? 'the request'}: ${result.fault.message}`, { field });
}
