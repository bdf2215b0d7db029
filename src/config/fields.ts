// The kinds of value that settings have, each in the spellings that people really use.
import { z } from 'zod';
import { codePage } from '../../codecs/ebcdic/index.js';
import { parseAddress, type Address } from '../core/address.js';
import { messageOf } from '../core/errors.js';

const DAY_MS = 24 * 60 * 60 * 1000;

export const flag = z.union(
  [z.boolean(), z.stringbool({ truthy: ['yes', 'true', 'on'], falsy: ['no', 'false', 'off'] })],
  {
    error: 'expected true or false (or YES or NO)',
  },
);

export const milliseconds = z
  .int({
    error: ({ input }) =>
      typeof input === 'string' ? 'expected milliseconds as a bare number, such as 5000' : undefined,
  })
  .min(0)
  .max(366 * DAY_MS);

/** A limit that may be NO, as in a CICS definition. */
export function orNo(limit: z.ZodInt): z.ZodOptional<z.ZodType<number | undefined, number | string>> {
  const no = z.string().regex(/^[Nn][Oo]$/, 'expected a bare number, or NO');
  return z
    .union([limit, no.transform(() => undefined)], { error: 'expected a bare number, or NO' })
    .optional();
}

/** An SNA, IMS or CICS resource name. The host knows them in upper case only. */
export const hostName = z
  .string()
  .regex(/^[A-Za-z0-9@#$]{1,8}$/, 'expected a name of 1 to 8 letters, digits, @, # or $')
  .toUpperCase();

/** The name of a service or a bridge, which no host sees. */
export const ownName = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,63}$/, 'expected a name of letters, digits, -, _ or .');

export function oneOrMore<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.union([item.transform((one) => [one]), z.array(item).min(1)]);
}

/** One of these words, in either case. */
export function choice<const Word extends string>(
  words: readonly [Word, ...Word[]],
): z.ZodType<Word, string> {
  return z.preprocess(
    (value: string) => (typeof value === 'string' ? value.toLowerCase() : value),
    z.enum(words),
  );
}

export const address = z.string().transform((text, context): Address => {
  const parsed = parseAddress(text);
  if (parsed) return parsed;
  context.addIssue({ code: 'custom', message: 'expected host:port, such as 127.0.0.1:2065' });
  return z.NEVER;
});

/** `fetch` refuses a URL with a user or password, in an error that quotes it. */
export const httpUrl = z
  .url({ protocol: /^https?$/, error: 'expected an http or https URL' })
  .refine((url) => !/^[^/]*\/\/[^/?#]*@/.test(url), 'a URL cannot hold a user name or password');

export const ccsid = z.union([z.int(), z.string()]).transform((name, context): number => {
  try {
    return codePage(name).ccsid;
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
    return z.NEVER;
  }
});

/** For a refinement: makes the function that reports a fault at a key, or at a path of keys. */
export function refuser(
  context: z.RefinementCtx,
): (at: string | (string | number)[], message: string) => void {
  return (at, message) => context.addIssue({ code: 'custom', path: [at].flat(), message });
}
