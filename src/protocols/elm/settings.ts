import { z } from 'zod';
import { address, choice, flag, hostName } from '../../config/fields.js';
import { secret, tlsFiles } from '../../config/secrets.js';
import { systemFields } from '../protocol.js';

const racf = z.strictObject({
  user: hostName.describe("The user id, for the listener's security exit"),
  password: secret.describe('Its password, of up to 8 characters'),
});

export const elmSystem = z.strictObject({
  ...systemFields,
  protocol: z.literal('elm'),
  kind: choice(['cics']).default('cics').describe('What the partner is'),
  address: address.describe('The port of the enhanced CICS sockets listener'),
  sessions: systemFields.sessions.describe('Calls at a time, each on a connection of its own'),
  recoverableSessions: systemFields.recoverableSessions.describe(
    'Further calls at a time, kept apart for starts; with 0, starts share the others',
  ),
  tls: z.union([flag, tlsFiles]).default(false).describe('True, or the files for a private CA or mutual TLS'),
  racf: racf.optional().describe('Sent in the header of each call'),
  version: z.literal([0, 1]).default(1).describe("The header's version byte; old copies of MSCMTICS need 0"),
  format: choice(['microsoft', 'ibm'])
    .default('microsoft')
    .describe("The order of the header's fields; ibm is for IBM's sample security exit"),
});

export type Settings = z.output<typeof elmSystem>;
