import { z } from 'zod';
import { milliseconds } from '../config/fields.js';

export const instanceSettings = z.strictObject({
  url: z
    .url({ protocol: /^https?$/, error: 'expected an http or https URL' })
    .optional()
    .describe('Where callers reach this very instance, for 421 answers; by default its own address'),
  lease: milliseconds
    .min(500)
    .default(5000)
    .describe('How long an instance may be silent before the others take its PUs over'),
  isolation: milliseconds
    .min(500)
    .default(60_000)
    .describe('After this long without Redis, an instance lets go of its PUs for one lease time'),
});

export type InstanceSettings = z.output<typeof instanceSettings>;
