import path from 'node:path';
import { z } from 'zod';
import type { Link } from '../../core/link.js';
import { bringsStarts } from '../private-starts/format.js';
import { imsconnectDefinitions } from './definitions.js';
import { hashedName, ImsConnectLink, isSignOnRefusal } from './index.js';
import { signingOn, type SignOnRules } from '../../net/sign-on/index.js';
import { address, choice, flag, hostName, milliseconds } from '../../config/fields.js';
import { readOptionalTls, secret, tlsFiles } from '../../config/secrets.js';
import { imsconnectRules } from './rules.js';
import {
  openSignOn,
  racfReader,
  systemFields,
  type Fix,
  type LinkContext,
  type ProtocolDriver,
} from '../protocol.js';
import { checkRacf, userFields } from '../racf/settings.js';
import { imsconnectWire } from './wire.js';

const HOUR_MS = 3_600_000;

const racf = z
  .strictObject({
    user: hostName
      .optional()
      .describe("The gateway's own user, which also fetches queued output and callouts"),
    group: hostName.optional().describe('Its group'),
    password: secret.optional().describe('Its password, of up to 8 characters'),
    application: hostName.optional().describe('The application name that PassTickets are checked against'),
    ...userFields,
  })
  .superRefine(checkRacf)
  .refine(({ user, passticket }) => user ?? !passticket, {
    path: ['user'],
    error: 'with passticket this is required, to fetch queued output',
  });

export const imsconnectSystem = z
  .strictObject({
    ...systemFields,
    protocol: z.literal('imsconnect'),
    kind: choice(['ims']).default('ims').describe('What the partner is'),
    address: z
      .union([address.transform((one) => [one]), z.array(address).min(1)], {
        error: 'expected host:port, or a list of them',
      })
      .describe('The IMS Connect port, or several in order of preference'),
    recoverableSessions: systemFields.recoverableSessions
      .default(2)
      .describe('Sockets kept apart for starts; with 0, starts share the others'),
    datastore: hostName.default('IMS1').describe('The name under which IMS Connect knows the IMS system'),
    exit: z
      .enum(['SAMPL1', 'SAMPLE'])
      .default('SAMPL1')
      .describe('The message exit: SAMPL1 is HWSSMPL1, and SAMPLE is HWSSMPL0'),
    encoding: choice(['ebcdic', 'ascii'])
      .default('ebcdic')
      .describe('With ascii the host translates all data, which is safe for text only'),
    commitMode: z.literal([0, 1]).default(1).describe('0 commits and then sends; 1 sends and then commits'),
    syncLevel: choice(['none', 'confirm'])
      .optional()
      .describe('With confirm, a reply is acknowledged. By default none in commit mode 1'),
    racf: racf.optional().describe('Sent with each message'),
    tls: z
      .union([flag, tlsFiles])
      .default(false)
      .describe('True, or the files for a private CA or mutual TLS'),
    lterm: hostName.optional().describe('The LTERM name that programs see'),
    modNames: flag.default(false).describe('Pass on the MFS MOD name of each reply'),
    clientIdPrefix: z
      .string()
      .regex(
        /^(?!HWS)[A-Z0-9@#$]{1,5}$/i,
        'expected 1 to 5 letters, digits, @, # or $, not starting with HWS',
      )
      .toUpperCase()
      .optional()
      .describe("The start of this gateway's client ids; by default unique to its data directory"),
    timer: milliseconds
      .min(10)
      .max(HOUR_MS)
      .default(300_000)
      .describe('How long IMS Connect waits for IMS when a call has no time-out of its own'),
    pingInterval: milliseconds.min(10).default(30_000).describe('How often an idle socket is tested'),
    pingAfter: milliseconds.default(2000).describe('A socket idle for longer is tested before it is used'),
    replyTransids: z
      .array(hostName)
      .default([])
      .describe('Hold queues to read even before a start names them'),
    callout: z
      .array(hostName)
      .transform((names) => [...new Set(names)])
      .optional()
      .describe('The tpipes whose synchronous callouts (ICAL) go to the back ends of the same names'),
    calloutTimeout: milliseconds
      .min(1)
      .max(HOUR_MS)
      .default(8000)
      .describe(
        "How long a back end may take over a callout, which must be less than the host's own time-out",
      ),
    calloutConcurrency: z
      .int()
      .min(1)
      .default(1000)
      .describe('The most callouts of one tpipe that are worked on at once, while the rest wait in IMS'),
  })
  .refine(({ commitMode, syncLevel }) => commitMode === 1 || syncLevel !== 'none', {
    path: ['syncLevel'],
    error: 'commit mode 0 allows only confirm',
  });

export type Settings = z.output<typeof imsconnectSystem>;

/** Every message has the credentials in its header, and IMS Connect checks them whatever it is for. */
const SIGN_ON: SignOnRules = {
  // The channel itself signs a caller's user on, since each of its messages needs a ticket of its own.
  programOf: ({ user }) => (user === undefined ? '' : undefined),
  sign: (flow) => flow,
  bringsStarts,
  isRefusal: isSignOnRefusal,
};

const imsconnectCredentials = racfReader(/^[!-~]{1,8}$/, '1 to 8 ASCII characters without blanks');

function openImsConnect(settings: Settings, context: LinkContext): Link {
  const { name, node, page, env, logger, baseDirectory, dataDirectory } = context;
  const { tls } = settings;
  const credentials = imsconnectCredentials(settings, name, baseDirectory);
  const signOn = credentials && openSignOn(context, settings.address, credentials);
  const link = new ImsConnectLink(
    {
      ...settings,
      system: name,
      addresses: settings.address,
      page,
      tap: context.tap,
      syncLevel: settings.syncLevel ?? (settings.commitMode === 0 ? 'confirm' : 'none'),
      clientIdPrefix: settings.clientIdPrefix ?? `G${hashedName(`${node} ${name}`, 4)}`,
      clientIdFile: dataDirectory && path.join(dataDirectory, `client-ids-${name}`),
      callout: settings.callout ?? [],
      signOn,
      users: context.users,
      tls: readOptionalTls(tls, baseDirectory),
    },
    env,
    logger,
  );
  return signOn ? signingOn(link, { signOn, logger }, SIGN_ON, env) : link;
}

const FIXES: readonly Fix[] = [
  {
    layer: 'bind',
    fix: "Check that this is IMS Connect's port, that its TCPIP statement has the exit, and whether it expects TLS.",
  },
  {
    layer: 'attach',
    when: /datastore/,
    fix: 'Set datastore to the ID of an active DATASTORE statement (VIEWHWS lists them).',
  },
];

export const imsconnect: ProtocolDriver<typeof imsconnectSystem> = {
  name: 'imsconnect',
  settings: imsconnectSystem,
  wire: imsconnectWire,
  rules: imsconnectRules,
  open: openImsConnect,
  shipping: () => undefined,
  credentials: imsconnectCredentials,
  shares: () => [],
  check: () => ({ layers: { bind: 'ping' }, fixes: FIXES, untestable: undefined }),
  definitions: imsconnectDefinitions,
};
