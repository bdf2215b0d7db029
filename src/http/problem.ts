// Errors as RFC 9457 problem documents.
import { z } from 'zod';
import type { ErrorKind, GatewayError } from '../core/errors.js';
import type { Answer } from './route.js';

const PROBLEMS: Readonly<Record<ErrorKind, { status: number; title: string }>> = {
  'bad-input': { status: 400, title: 'The request is not valid' },
  unauthenticated: { status: 401, title: 'Authentication is needed' },
  forbidden: { status: 403, title: 'The caller may not do this' },
  'not-found': { status: 404, title: 'Not found' },
  'wrong-method': { status: 405, title: 'The route does not take this method' },
  conflict: { status: 409, title: 'The request conflicts with the current state' },
  'too-large': { status: 413, title: 'The request is too large' },
  misdirected: { status: 421, title: 'Another instance holds this' },
  'rate-limited': { status: 429, title: 'Too many requests' },
  internal: { status: 500, title: 'The gateway failed' },
  host: { status: 502, title: 'The host reported an error' },
  unavailable: { status: 503, title: 'Not available' },
  timeout: { status: 504, title: 'No answer in time' },
};

export const problemSchema = z.looseObject({
  type: z.string().describe('A URI for the kind of problem'),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  outcome: z.enum(['not-sent', 'rejected', 'completed', 'unknown']).describe('Whether the work happened'),
  condition: z.string().optional().describe('The CICS condition, where there is one'),
  field: z.string().optional(),
  errors: z
    .array(z.object({ field: z.string(), detail: z.string() }))
    .optional()
    .describe('For bad input: each field that is at fault'),
  code: z
    .union([z.string(), z.number()])
    .optional()
    .describe("For a service's errors: the host's return code"),
  sense: z.string().optional().describe('SNA sense data in hex'),
});

export function problem({ kind, message, outcome, condition, field, sense, extra }: GatewayError): Answer {
  const { status, title } = PROBLEMS[kind];
  const headers: Record<string, string> = { 'content-type': 'application/problem+json' };
  if (kind === 'unauthenticated') headers['www-authenticate'] = 'Bearer';
  if (Array.isArray(extra?.allow)) headers.allow = extra.allow.join(', ');
  if (typeof extra?.retryAfter === 'number')
    headers['retry-after'] = String(Math.ceil(extra.retryAfter / 1000));
  const errors =
    kind === 'bad-input' ? [{ field: field ?? '', detail: message.replace(`${field}: `, '') }] : undefined;
  const type = `urn:lu61:problem:${kind}`;
  return {
    status,
    headers,
    body: { type, title, status, detail: message, condition, outcome, field, sense, errors, ...extra },
  };
}
