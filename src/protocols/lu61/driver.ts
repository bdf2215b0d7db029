import { z } from 'zod';
import { buildUserData } from '../../../codecs/sna/index.js';
import type { Link } from '../../core/link.js';
import { choice, hostName } from '../../config/fields.js';
import { dlswWire } from '../../sna/dlsw/wire.js';
import { EE_CHECK } from '../ee/check.js';
import { eeResources, openEe } from '../ee/link.js';
import { checkTransport, eeFields, withEePort } from '../ee/settings.js';
import { SNA_CHECK } from '../sna-check.js';
import { snaResources } from '../sna-sharing.js';
import { lu61Definitions, lu61EeDefinitions, parallelSessions, qualifiersOf } from './definitions.js';
import { lu61Rules } from './rules.js';
import { systemFields, type LinkContext, type ProtocolDriver } from '../protocol.js';
import { checkEnds, openSna, qualifiedName, snaFields } from '../sna.js';

/** A qualifier has eight characters at most, and a session's name up to five. */
const qualifierPrefix = hostName.max(3);

export const lu61System = z
  .strictObject({
    ...snaFields,
    ...eeFields,
    protocol: z.literal('lu61'),
    recoverableSessions: systemFields.recoverableSessions
      .unwrap()
      .default(2)
      .describe('Logged sessions, for protected starts and units of work'),
    recordformat: choice(['u', 'vb'])
      .optional()
      .describe(
        'For a start or call with no recfm: u is a chain of RUs, and vb is VLVB; by default vb to IMS and u to CICS',
      ),
    luname: qualifiedName
      .optional()
      .describe('Over Enterprise Extender, the name of our LU; by default cpname'),
    qualifiers: z
      .strictObject({
        host: qualifierPrefix.describe("The prefix at the host's end"),
        gateway: qualifierPrefix.describe('The prefix at our end'),
      })
      .optional()
      .describe("Session qualifiers: these prefixes, each followed by the session's name"),
    logonData: z
      .string()
      .regex(/^([0-9A-Fa-f]{2}){1,200}$/, 'expected 1 to 200 bytes as hex digits in quotes')
      .optional()
      .describe('The user data of INIT-SELF in hex, in place of qualifiers'),
  })
  .overwrite(withEePort)
  .superRefine(checkTransport)
  .superRefine(checkEnds)
  .refine(({ luname, transport }) => !luname || transport === 'ee', {
    path: ['luname'],
    error: 'this needs transport: ee',
  })
  .refine(({ qualifiers, logonData }) => !qualifiers || !logonData, {
    path: ['logonData'],
    error: 'give qualifiers or logonData, not both',
  });

export type Lu61Settings = z.output<typeof lu61System>;

function openOverEe(settings: Lu61Settings, context: LinkContext): Link {
  const plans = parallelSessions(settings).filter(({ recoverable }) => !recoverable || context.recovery);
  return openEe(
    settings,
    { protocol: 'lu61', partnerIsIms: settings.kind === 'ims', luName: settings.luname, plans },
    context,
  );
}

function openLu61(settings: Lu61Settings, context: LinkContext): Link {
  if (settings.transport === 'ee') return openOverEe(settings, context);
  const userData = (session: string): Buffer => {
    const qualifiers = qualifiersOf(settings, session);
    return qualifiers ? buildUserData({ qualifiers }) : Buffer.from(settings.logonData ?? '', 'hex');
  };
  return openSna(settings, { protocol: 'lu61', partnerIsIms: settings.kind === 'ims', userData }, context);
}

export const lu61: ProtocolDriver<typeof lu61System> = {
  name: 'lu61',
  settings: lu61System,
  wire: dlswWire,
  rules: lu61Rules,
  open: openLu61,
  shipping: () => undefined,
  credentials: () => undefined,
  shares: (settings) => (settings.transport === 'ee' ? eeResources(settings) : snaResources(settings)),
  // Recoverable sessions are left alone, since starting one without its log would reset its numbers.
  check: ({ sessions, transport }) => ({
    ...(transport === 'ee' ? EE_CHECK : SNA_CHECK),
    untestable: sessions === 0 ? 'it has only recoverable sessions' : undefined,
  }),
  definitions: (settings) =>
    settings.transport === 'ee' ? lu61EeDefinitions(settings) : lu61Definitions(settings),
};
