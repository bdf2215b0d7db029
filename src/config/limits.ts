import { z } from 'zod';
import { milliseconds } from './fields.js';

export const limits = z.strictObject({
  timeout: milliseconds
    .min(1)
    .default(30_000)
    .describe('The time-out of a call or command that has none of its own'),
  idleTimeout: milliseconds
    .min(1)
    .default(60_000)
    .describe('A conversation or unit of work left this long is abandoned'),
  conversations: z
    .int()
    .min(1)
    .default(10_000)
    .describe('The most open conversations, and the most units of work'),
  drainTimeout: milliseconds.default(10_000).describe('How long shutdown waits for work in progress'),
});

export type Limits = z.output<typeof limits>;
