import { z } from 'zod';
import { DEFAULT_PATH, MAX_MESSAGE } from '../../../codecs/cicsweb/index.js';
import { address, choice, flag, hostName, milliseconds } from '../../config/fields.js';
import { secret, tlsFiles } from '../../config/secrets.js';
import { systemFields } from '../protocol.js';
import { checkRacf, userFields } from '../racf/settings.js';

const WEEK_MS = 7 * 86_400_000;

const racf = z
  .strictObject({
    user: hostName.describe(
      "The user that the host program runs as; with userFrom, only for the link's own tests",
    ),
    password: secret.optional().describe('A password or a password phrase'),
    ...userFields,
  })
  .superRefine(checkRacf)
  .refine(({ userFrom, passticket }) => !userFrom || passticket, {
    path: ['passticket'],
    error: 'userFrom needs this, since CICS web support takes no user id without a password',
  });

export const cicsWebSystem = z.strictObject({
  ...systemFields,
  protocol: z.literal('cics-web'),
  kind: choice(['cics']).default('cics').describe('What the partner is'),
  address: address.describe("The port of the region's TCPIPSERVICE"),
  path: z
    .string()
    .regex(/^\/[\w./~-]{0,254}$/, `expected a path such as ${DEFAULT_PATH}`)
    .default(DEFAULT_PATH)
    .describe("The path of the host program's URIMAP"),
  sessions: systemFields.sessions.describe('Persistent connections, each with one request at a time'),
  recoverableSessions: systemFields.recoverableSessions.describe(
    'Connections kept apart for starts; with 0, starts share the others',
  ),
  tls: z.union([flag, tlsFiles]).default(false).describe('True, or the files for a private CA or mutual TLS'),
  racf: racf.optional().describe('Sent with each request, as basic authentication'),
  purgeAge: milliseconds
    .min(1)
    .default(WEEK_MS)
    .describe('For how long the host program keeps a request id; older work is never sent again'),
  maxMessage: z
    .int()
    .min(1024)
    .max(MAX_MESSAGE)
    .default(MAX_MESSAGE)
    .describe('The most bytes of a request or a reply; work with a longer reply is backed out'),
});

export type Settings = z.output<typeof cicsWebSystem>;
