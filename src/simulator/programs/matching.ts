// A canned reply's `when`: a regular expression for the input's text, or values for its fields.
import { z } from 'zod';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { pattern } from './definition.js';

/** A transaction's segments as they came, a COMMAREA, or containers by name. */
export type CannedInput = readonly Buffer[] | ReadonlyMap<string, { data: Buffer }>;

/** Makes the test for one value of a field. Nothing if no layout of the destination's input has the field. */
export type FieldTests = (
  destination: { transaction: string } | { program: string },
  field: string,
  value: string,
  page: CodePage,
) => ((input: CannedInput) => boolean) | undefined;

export type Matcher = (input: CannedInput, text: () => string) => boolean;

const value = z.union([z.string(), z.number()]);
const byField = z.record(z.string(), z.union([value, z.array(value).min(1)]));

export const whenSchema = z
  .union([z.string(), byField], 'expected a regular expression in quotes, or a value for each field')
  .transform((when, context) => {
    if (typeof when !== 'string') return when;
    const { data, error } = pattern.safeParse(when);
    if (error) context.addIssue({ code: 'custom', message: error.issues[0]?.message });
    return data;
  })
  .optional();

export function matcherOf(
  when: z.output<typeof whenSchema>,
  testOf: (field: string, value: string) => ReturnType<FieldTests>,
): Matcher {
  if (when instanceof RegExp) return (_, text) => when.test(text());
  const fields = Object.entries(when ?? {}).map(([field, values]) =>
    [values].flat().map((each) => {
      const test = testOf(field, String(each));
      if (test) return test;
      throw new Error(
        `when: no request of a service that runs it has the field ${field}; fields need serve --simulate`,
      );
    }),
  );
  return (input) => fields.every((tests) => tests.some((test) => test(input)));
}
