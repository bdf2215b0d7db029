import { z } from 'zod';
import { TRUSTED } from '../core/caller.js';
import { SCOPE } from './scopes.js';
import { milliseconds } from '../config/fields.js';
import { secret } from '../config/secrets.js';

const scopes = z
  .array(
    z
      .string()
      .regex(
        SCOPE,
        'expected service:NAME, system:SYSID, replies:TRANSID, conversations, commands, metrics, viewer, operator or *',
      ),
  )
  .describe('What the caller may do');

const rateLimit = z.strictObject({
  perSecond: z.number().positive().describe('Requests a second, at one instance'),
  burst: z
    .int()
    .min(1)
    .optional()
    .describe('How many requests may come at once; by default one second of them'),
});

const caller = z
  .strictObject({
    apiKey: secret.optional().describe('A key of at least 16 characters'),
    apiKeySha256: z
      .string()
      .regex(/^[0-9A-Fa-f]{64}$/, 'expected 64 hex digits')
      .toLowerCase()
      .optional()
      .describe("In place of apiKey: the key's SHA-256 in hex, which is no secret"),
    certificate: z.string().optional().describe("The common name in the caller's client certificate"),
    scopes,
    rateLimit: rateLimit.optional().describe('Its own limit, in place of security.rateLimit'),
  })
  .refine(
    ({ apiKey, apiKeySha256, certificate }) => apiKey ?? apiKeySha256 ?? certificate,
    'a caller needs an apiKey, an apiKeySha256 or a certificate',
  )
  .refine(({ apiKey, apiKeySha256 }) => !apiKey || !apiKeySha256, 'give apiKey or apiKeySha256, not both');

const callerName = z
  .string()
  .regex(/^[\w.@-]{1,64}$/, 'expected a name of letters, digits, -, _, . or @')
  .refine((name) => name !== TRUSTED.id, 'this name is kept for work that comes from the library or a queue');

export const securitySettings = z.strictObject({
  callers: z.record(callerName, caller).default({}).describe('Who may call, by name'),
  jwt: z
    .strictObject({
      jwks: z.string().describe('The URL of a JSON Web Key Set, or a file that holds one'),
      issuer: z.string().min(1).describe('What iss must be'),
      audience: z.string().min(1).describe('What aud must hold'),
      scopeClaim: z.string().default('scope').describe('The claim that holds the scopes'),
      clockSkew: milliseconds.default(10_000).describe("How far ahead of this machine's clock nbf may be"),
    })
    .optional()
    .describe('Take JSON Web Tokens from this issuer'),
  rateLimit: rateLimit.optional().describe('The limit for each caller that has none of its own'),
  auditLog: z.string().optional().describe('A file to which one JSON line is added for each request'),
});

export type SecuritySettings = z.output<typeof securitySettings>;
export type RateLimit = z.output<typeof rateLimit>;
