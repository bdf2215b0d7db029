import { z } from 'zod';
import { hostName, httpUrl, milliseconds, oneOrMore } from '../../config/fields.js';
import { secret } from '../../config/secrets.js';
import { synclevels } from '../fields.js';
import { encodingField } from '../../config/records.js';
import { mappingSettings } from '../../services/mapping/index.js';

/** Who may attach a back end, and how. */
export const admissionSettings = z.strictObject({
  from: oneOrMore(hostName).optional().describe('The systems that may attach it; by default all'),
  synclevels: synclevels.describe('APPC: the sync levels at which it can be attached; by default 0 and 1'),
  users: z
    .record(z.string().regex(/^[!-~]{1,10}$/, 'expected 1 to 10 characters without blanks'), secret)
    .optional()
    .describe('APPC: the attach must carry one of these user ids, with its password'),
});

export const layoutSettings = z.strictObject({
  request: mappingSettings.request.describe(
    "A copybook for the partner's message, which is then posted as json",
  ),
  reply: mappingSettings.reply.describe("A copybook for the endpoint's json"),
  camelCase: mappingSettings.camelCase,
});

export const backendSettings = admissionSettings.extend({
  url: httpUrl.describe('Each message is posted here'),
  secret: secret.optional().describe('Signs each request, as for a webhook'),
  timeout: milliseconds
    .min(1)
    .optional()
    .describe('How long the endpoint may take; by default limits.timeout'),
  encoding: encodingField,
  ...layoutSettings.shape,
});

export type AdmissionSettings = z.output<typeof admissionSettings>;
export type LayoutSettings = z.output<typeof layoutSettings>;
export type BackendSettings = z.output<typeof backendSettings>;
