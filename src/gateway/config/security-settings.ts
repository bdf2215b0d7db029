import { z } from 'zod';
import { secret } from './secrets.js';

const scopes = z.array(
  z
    .string()
    .regex(
      /^(\*|(service|system|replies):\S+|conversations|commands|metrics|operator)$/,
      'expected service:NAME, system:SYSID, replies:TRANSID, conversations, commands, metrics, operator or *',
    ),
);

const rateLimit = z.strictObject({
  perSecond: z.number().positive(),
  burst: z
    .int()
    .min(1)
    .optional()
    .describe('How many requests may come at once; by default one second of them'),
});

const caller = z
  .strictObject({
    apiKey: secret.optional(),
    certificate: z.string().optional().describe("The common name in the caller's client certificate"),
    scopes,
    rateLimit: rateLimit.optional(),
  })
  .refine(({ apiKey, certificate }) => apiKey ?? certificate, 'a caller needs an apiKey or a certificate');

export const securitySettings = z.strictObject({
  callers: z.record(z.string().regex(/^[\w.@-]{1,64}$/), caller).default({}),
  jwt: z
    .strictObject({
      jwks: z.string().describe('The URL of a JSON Web Key Set, or a file that holds one'),
      issuer: z.string(),
      audience: z.string(),
      scopeClaim: z.string().default('scope'),
    })
    .optional(),
  rateLimit: rateLimit.optional().describe('For each caller that has no limit of its own'),
  auditLog: z.string().optional().describe('A file to which one JSON line is added for each request'),
});

export type SecuritySettings = z.output<typeof securitySettings>;
export type RateLimit = z.output<typeof rateLimit>;
