// What a source does not say about itself. Services, bridges and canned replies all take these beside a copybook.
import { z } from 'zod';

function word<const Word extends string>(words: readonly [Word, ...Word[]]): z.ZodType<Word, string> {
  return z.preprocess(
    (value: string) => (typeof value === 'string' ? value.toLowerCase() : value),
    z.enum(words),
  );
}

export const sourceSettings = {
  copyPath: z
    .union([z.string().transform((one) => [one]), z.array(z.string()).min(1)])
    .optional()
    .describe("Where COPY and %INCLUDE look, besides the copybook's directory"),
  decimalComma: z.boolean().optional().describe('DECIMAL-POINT IS COMMA'),
  sourceFormat: word(['fixed', 'free'])
    .optional()
    .describe('Whether code ends at column 72 or may be anywhere; by default told from the lines'),
  sourceEncoding: z
    .string()
    .optional()
    .describe('The encoding of a source that is not Unicode, Latin-1 or EBCDIC'),
  alignment: word(['aligned', 'unaligned'])
    .optional()
    .describe('PL/I: unaligned for DEFAULT(UNALIGNED), or for members whose level 1 says UNALIGNED'),
  compiler: word(['enterprise', 'older'])
    .optional()
    .describe('PL/I: older gives FIXED BINARY(7) two bytes, as the compilers before Enterprise PL/I do'),
};

export type SourceSettings = z.output<z.ZodObject<typeof sourceSettings>>;
