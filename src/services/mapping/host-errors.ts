// A service's `errors`: return codes in a reply that become problem documents.
import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { oneOrMore } from '../../config/fields.js';
import { GatewayError } from '../../core/errors.js';
import type { Message } from './message.js';

const errorStatus = z.int().min(400).max(599);

const problem = z.union([
  errorStatus.transform((status) => ({ status })),
  z.strictObject({
    status: errorStatus.describe('The HTTP status'),
    title: z
      .string()
      .min(1)
      .optional()
      .describe("What went wrong, in a few words; by default the status's name"),
    type: z
      .string()
      .min(1)
      .optional()
      .describe('A URI for this kind of problem; by default made from the title'),
  }),
]) as z.ZodType<{ status: number; title?: string; type?: string }>;

export const errorRule = z
  .strictObject({
    field: z.string().min(1).describe('The reply field that holds the return code'),
    message: z.string().min(1).optional().describe("The reply field that holds the host's message"),
    when: z
      .record(z.string(), problem)
      .default({})
      .describe("A status, or a status and title, by the field's value or the name of one of its level 88s"),
    ok: oneOrMore(z.union([z.string(), z.number()]).transform(String))
      .optional()
      .describe('The values that mean success; any other is then an error'),
    otherwise: problem.optional().describe('For a value that is in neither when nor ok; by default 502'),
  })
  .refine(({ ok, otherwise }) => ok ?? !otherwise, { path: ['otherwise'], error: 'this needs ok' })
  .refine(({ ok, when }) => ok ?? Object.keys(when).length > 0, 'this needs when or ok');

export type ErrorRule = z.output<typeof errorRule>;

/** One kind of problem that a service can answer with. */
export interface ProblemKind {
  type: string;
  title: string;
  status: number;
}

export interface HostProblem extends ProblemKind {
  detail: string;
  outcome: 'completed';
  /** The value of the rule's field. */
  code?: string | number;
}

export type ProblemOf = (records: readonly Buffer[]) => HostProblem | undefined;

function kindOf({
  status,
  title = STATUS_CODES[status] ?? 'Error',
  type,
}: z.output<typeof problem>): ProblemKind {
  const words = title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [status];
  return { type: type ?? `urn:lu61:problem:host:${encodeURIComponent(words.join('-'))}`, title, status };
}

function otherKind({ ok, otherwise }: ErrorRule): ProblemKind | undefined {
  return ok && kindOf(otherwise ?? { status: 502, title: 'The host reported an error' });
}

export function problemKinds(rules: readonly ErrorRule[] = []): ProblemKind[] {
  return rules.flatMap((rule) => [...Object.values(rule.when).map(kindOf), otherKind(rule) ?? []].flat());
}

/** Nothing if this reply lacks the rule's field. No other field is read: after an error they may hold anything. */
export function problemFinder(rule: ErrorRule, reply: Message): ProblemOf | undefined {
  const field = reply.field(rule.field);
  if (!field) return undefined;
  const message = rule.message === undefined ? field : reply.field(rule.message);
  const cases = Object.entries(rule.when).map(([value, each]) => ({
    test: field.probe.test(value),
    kind: kindOf(each),
  }));
  const successes = rule.ok?.map((value) => field.probe.test(value)) ?? [];
  const other = otherKind(rule);
  return (records) => {
    const record = field.recordOf(records);
    if (!record) return undefined;
    let kind = cases.find(({ test }) => test(record))?.kind;
    if (!kind && !successes.some((test) => test(record))) kind = other;
    if (!kind) return undefined;
    const holder = message?.recordOf(records);
    const text = holder && message?.probe.value(holder);
    const detail = (typeof text === 'string' && text.replace(/^[ \0]+|[ \0]+$/g, '')) || kind.title;
    return { ...kind, detail, outcome: 'completed', code: field.probe.value(record) };
  };
}

/** For callers that have no HTTP answer: the library, and the reply queues. */
export function problemError(json: string, more?: object): GatewayError {
  const { detail, outcome, ...extra } = JSON.parse(json) as HostProblem;
  return new GatewayError('host', detail, { outcome, extra: { ...extra, ...more } });
}
