import { z } from 'zod';
import { mappingSettings } from './mapping/index.js';
import { choice, flag, hostName, milliseconds, oneOrMore } from '../config/fields.js';
import { MODE_NAMES } from './modes.js';
import { programSettings } from './programs/settings.js';
import { routeSetting } from './routes/template.js';

export const serviceSettings = z.strictObject({
  description: z.string().optional().describe('Shown in OpenAPI and the explorer'),
  tags: oneOrMore(z.string().min(1)).optional().describe('The headings under which OpenAPI lists it'),
  route: routeSetting,
  system: z
    .union([hostName, z.array(hostName).min(1)])
    .transform((names) => [names].flat())
    .describe('A system, or several: a call goes to the first that can take it'),
  routing: choice(['failover', 'least-busy'])
    .default('failover')
    .describe('With several systems: try them in their order, or the one with the least work first'),
  transaction: hostName.optional().describe('The transaction code'),
  ...programSettings,
  mode: choice(MODE_NAMES)
    .default('converse')
    .describe(
      'converse waits for the reply, and conversation goes on from it; start and send-last answer 202',
    ),
  timeout: milliseconds
    .min(1)
    .optional()
    .describe('How long to wait for the session and the reply together; by default limits.timeout'),
  editor: hostName
    .optional()
    .describe('The IMS editor: ISCEDT (the default), its alias, BASICEDT or an MFS MID'),
  component: z.int().min(1).max(4).optional().describe('The IMS component; by default 1'),
  dfsMessages: flag.default(true).describe('Take a reply that starts with a DFS message number as an error'),
  rtransid: hostName
    .optional()
    .describe('Asynchronous services: the return transaction, which names the reply queue'),
  correlate: z.string().optional().describe('Asynchronous services: a field that the reply repeats'),
  ...mappingSettings,
});

export type ServiceSettings = z.output<typeof serviceSettings>;
