import { z } from 'zod';
import { choice, flag, oneOrMore } from '../../config/fields.js';
import { isSource, SOURCE_HINT } from './sources.js';

const hostValue = z.union([z.string(), z.number()]);
const word = z.union([z.string(), z.number(), z.boolean()]);
const bound = z.union([z.number(), z.string().regex(/^-?\d+(\.\d+)?$/, 'expected a number')]);
const size = z.int().min(0);

const fieldRule = z.strictObject({
  name: z
    .string()
    .regex(/^[^.]+(\.[^.]+)*$/, 'expected a name, or names joined by single dots')
    .optional()
    .describe('Its name for callers; with dots, as in address.city, it is nested'),
  description: z.string().optional().describe('Shown in OpenAPI'),
  // `word` marks it as a place for a single value, which can come from the environment.
  example: z.union([word, z.unknown()]).optional().describe('Shown in OpenAPI, as callers write it'),
  in: choice(['path', 'query', 'header', 'body'])
    .optional()
    .describe("Where the service's route takes it from"),
  from: z
    .string()
    .refine(isSource, SOURCE_HINT)
    .optional()
    .describe('Fills it from caller, requestId, claim.NAME or header.NAME, and callers cannot set it'),
  hide: z
    .union([choice(['request', 'reply']), flag], { error: 'expected request, reply, true or false' })
    .optional()
    .describe('Leaves it out of the request, the reply, or with true both'),
  flatten: flag.optional().describe("Puts a group's fields into the object around it"),
  required: flag.optional().describe('A request must give it, and not blank'),
  default: word.optional().describe('Its value when a request leaves it out, as callers write it'),
  pattern: z.string().optional().describe('A regular expression that its text must match'),
  minLength: size.optional().describe('The fewest characters that a request may give'),
  maxLength: size.optional().describe('The most characters that a request may give'),
  minimum: bound.optional().describe('The least number that a request may give'),
  maximum: bound.optional().describe('The greatest number that a request may give'),
  enum: z.array(word).min(1).optional().describe('The only values that a request may give'),
  minItems: size.optional().describe('The fewest entries that a request may give a table'),
  maxItems: size.optional().describe('The most entries that a request may give a table'),
  as: choice(['string', 'boolean'])
    .optional()
    .describe('string keeps the leading zeros of digits; boolean reads Y and N, or 1 and 0'),
  codes: z
    .union([z.literal('conditions'), z.record(z.string(), word)], {
      error: 'expected a word for each code, or conditions',
    })
    .optional()
    .describe("A word for each value or level 88; conditions takes the level 88s' own names"),
  otherwise: word.optional().describe('The word for a code in a reply that codes does not list'),
  date: z.string().optional().describe("The host's form of a date, such as YYYYMMDD, DDMMYY or YYYYDDD"),
  time: z.string().optional().describe("The host's form of a time of day, such as HHMMSS"),
  timestamp: z.string().optional().describe("The host's form of a date and time, such as db2"),
  centuryWindow: z
    .int()
    .min(1000)
    .max(9900)
    .optional()
    .describe('The first of the hundred years that a two-digit year stands for'),
  zone: z
    .string()
    .regex(/^(Z|UTC|[+-]([01]\d|2[0-3]):[0-5]\d)$/, 'expected UTC, or an offset such as +01:00')
    .optional()
    .describe("The offset from UTC of the host's timestamp"),
  nulls: oneOrMore(hostValue.transform(String))
    .optional()
    .describe('Host values of a date that stand for none, besides zeros and blanks'),
  dropUnused: flag.optional().describe("Leaves out a reply table's entries that hold only blanks and zeros"),
  count: z.string().min(1).optional().describe('The field that says how many entries of a table are in use'),
});

export type FieldRule = z.output<typeof fieldRule>;

/** A description or an example alone changes nothing at run time. */
export function changesValues(fields: Readonly<Record<string, FieldRule>> = {}): boolean {
  return Object.values(fields).some(({ description, example, ...rule }) => Object.keys(rule).length > 0);
}

export const fieldSettings = {
  fields: z
    .record(z.string().min(1), fieldRule)
    .optional()
    .describe('Rules for fields, by their COBOL names'),
  comments: flag.optional().describe("Takes the copybook's comments as the descriptions of its fields"),
};

/** The keys that mean nothing for a field that only the reply has. */
export const REQUEST_KEYS = [
  'in',
  'from',
  'default',
  'pattern',
  'minLength',
  'maxLength',
  'minimum',
  'maximum',
  'enum',
  'minItems',
  'maxItems',
] as const;
