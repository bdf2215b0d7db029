import { z } from 'zod';
import { SENSE } from '../../../codecs/sna/index.js';
import type { Link } from '../../core/link.js';
import { signingOn, type SignOnRules } from '../../net/sign-on/index.js';
import { choice } from '../../config/fields.js';
import { secret } from '../../config/secrets.js';
import { dlswWire } from '../../sna/dlsw/wire.js';
import { EE_CHECK } from '../ee/check.js';
import { eeResources, openEe } from '../ee/link.js';
import { checkTransport, eeFields, withEePort } from '../ee/settings.js';
import { bringsStarts } from '../private-starts/format.js';
import { SNA_CHECK } from '../sna-check.js';
import { snaResources } from '../sna-sharing.js';
import { appcDefinitions, appcEeDefinitions } from './definitions.js';
import { mirrorSettings, mirrorShipping } from './mirror.js';
import { checkModes, modes, planModes } from './modes.js';
import { appcRules } from './rules.js';
import { openSignOn, racfReader, type LinkContext, type ProtocolDriver } from '../protocol.js';
import { checkRacf, userFields } from '../racf/settings.js';
import { checkEnds, openSna, qualifiedName, snaFields } from '../sna.js';

const SECURITY_FIELD = /^[!-~]{1,10}$/;

export const appcSystem = z
  .strictObject({
    ...snaFields,
    ...eeFields,
    modes,
    mirror: mirrorSettings.optional().describe('How programs are linked to, through the CICS mirror'),
    protocol: z.literal('appc'),
    kind: choice(['ims', 'cics']).default('cics').describe('What the partner is'),
    synclevel: z
      .literal([1, 2])
      .default(1)
      .describe('The highest sync level. 2 works only with gateways and the simulator'),
    contention: choice(['winner', 'loser'])
      .default('winner')
      .describe('Ask to be the contention winner, or bid for each conversation if the BIND says so'),
    luname: qualifiedName
      .optional()
      .describe("Our NETID.LUNAME; by default the BIND's, or cpname over Enterprise Extender"),
    racf: z
      .strictObject({
        user: z
          .string()
          .regex(SECURITY_FIELD, 'expected up to 10 characters')
          .optional()
          .describe('The user id'),
        password: secret.optional().describe('Its password, of up to 10 characters'),
        ...userFields,
      })
      .superRefine(checkRacf)
      .optional()
      .describe('The sign-on for every attach that names no user id of its own'),
  })
  .overwrite(withEePort)
  .superRefine(checkTransport)
  .superRefine(checkModes)
  .superRefine(checkEnds);

export type AppcSettings = z.output<typeof appcSystem>;

const SIGN_ON: SignOnRules = {
  programOf: ({ connect }) => (connect?.userid === undefined ? connect?.procname : undefined),
  sign: (flow, { user: userid, password }) => ({
    ...flow,
    connect: flow.connect && {
      ...flow.connect,
      userid,
      ...(password === undefined ? { alreadyVerified: true } : { password }),
    },
  }),
  bringsStarts,
  // The codes from 080FFF00 on say why, and 080FFF0B is of the transaction alone.
  isRefusal: ({ sense = '' }) => /^080F(6051|FF(?!0B))/.test(sense),
  // CICS documents it only as a failed security check.
  mayBeOfProgram: ({ sense }) => sense === SENSE.security,
};

const appcCredentials = racfReader(SECURITY_FIELD, 'up to 10 characters, without blanks');

function openAppc(settings: AppcSettings, context: LinkContext): Link {
  const { synclevel, contention, luname: luName, sessions, recoverableSessions } = settings;
  const credentials = appcCredentials(settings, context.name, context.baseDirectory);
  // LU6.2 logs units of work and not sessions, so all its sessions are alike.
  const pooled = { ...settings, sessions: sessions + recoverableSessions, recoverableSessions: 0 };
  const own = { protocol: 'appc', synclevel, luName } as const;
  const link =
    settings.transport === 'ee'
      ? openEe(settings, { ...own, plans: [], ...planModes(pooled) }, context)
      : openSna(pooled, { ...own, winner: contention === 'winner' }, context);
  const { users, logger, env } = context;
  if (!credentials && !users) return link;
  const partner = [settings.address ?? settings.listen, settings.netname ?? context.name];
  const signOn = credentials && openSignOn(context, partner, credentials);
  return signingOn(link, { signOn, users, logger }, SIGN_ON, env);
}

export const appc: ProtocolDriver<typeof appcSystem> = {
  name: 'appc',
  settings: appcSystem,
  wire: dlswWire,
  rules: appcRules,
  open: openAppc,
  shipping: (settings, context) => (settings.kind === 'cics' ? mirrorShipping(settings, context) : undefined),
  credentials: appcCredentials,
  shares: (settings) => (settings.transport === 'ee' ? eeResources(settings) : snaResources(settings)),
  check: ({ transport }) => (transport === 'ee' ? EE_CHECK : SNA_CHECK),
  definitions: (settings) =>
    settings.transport === 'ee' ? appcEeDefinitions(settings) : appcDefinitions(settings),
};
