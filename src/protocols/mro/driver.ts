import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { formatAddress, type Address } from '../../core/address.js';
import type { TlsSettings } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Link } from '../../core/link.js';
import { DiallingLink, ListeningLink, LocalLink, MroPort, type MroOptions } from './index.js';
import { address, choice, flag, hostName, refuser } from '../../config/fields.js';
import { readSecret, readTls, secret, tlsFiles } from '../../config/secrets.js';
import { checkPartners, onlyFrom, partners } from '../../net/partners.js';
import { mroRules } from './rules.js';
import { systemFields, type Fix, type LinkContext, type ProtocolDriver } from '../protocol.js';
import { snaFields } from '../sna.js';
import { mroWire } from './wire.js';

const mroFields = z.strictObject({
  ...systemFields,
  protocol: z.literal('mro'),
  kind: choice(['cics']).default('cics').describe('What the partner is'),
  address: address.optional().describe('The other gateway or the simulator, as host:port'),
  listen: address.optional().describe('In place of address: wait at host:port for the partner to connect'),
  partners,
  local: flag.default(false).describe("In place of address: the partner is this gateway's own back ends"),
  netname: hostName.optional().describe("The partner's applid; by default the system's name"),
  applid: hostName.default('GATEWAY').describe('Our own name, which is the netname at the other end'),
  sessions: systemFields.sessions
    .unwrap()
    .min(1)
    .default(8)
    .describe('Conversations that we begin, at a time'),
  secret: secret.optional().describe('Both ends prove that they know it, and it does not travel'),
  tls: tlsFiles.optional().describe("With listen, ca makes the partner's certificate necessary"),
  maxMessage: snaFields.maxMessage.describe('The most bytes in one message from the partner'),
});

type MroSettings = z.output<typeof mroFields>;

function checkEnds(settings: MroSettings, context: z.RefinementCtx): void {
  const { address, listen, local, tls } = settings;
  const refuse = refuser(context);
  if ([address, listen, local].filter(Boolean).length !== 1) {
    refuse('address', 'give one of address (host:port), listen (host:port) and local: true');
  }
  if (listen && tls && !(tls.cert && tls.key)) refuse('tls', 'listening with TLS needs cert and key');
  checkPartners(settings, context);
}

export const mroSystem = mroFields.superRefine(checkEnds);

function openMro(settings: MroSettings, context: LinkContext): Link {
  const { name: system, node, env, logger, baseDirectory } = context;
  const { address, listen, netname = system } = settings;
  const tls = settings.tls && readTls(settings.tls, baseDirectory);
  const options = {
    ...settings,
    ...{ system, netname, node, env, logger, tap: context.tap },
    // MRO logs units of work and not sessions, so all its sessions are alike.
    sessions: settings.sessions + settings.recoverableSessions,
    secret: settings.secret && readSecret(settings.secret, baseDirectory),
  };
  if (address) return new DiallingLink({ ...options, address, tls });
  if (!listen) return new LocalLink(options);
  return listenAt({ address: listen, tls, partners: settings.partners }, options, context);
}

/** What the systems that listen at one address have in common. */
interface ListenerState {
  address: Address;
  tls?: TlsSettings;
  partners?: string[];
}

function listenAt(listener: ListenerState, options: MroOptions, context: LinkContext): Link {
  const { system, env, logger, netname, applid } = options;
  const where = formatAddress(listener.address);
  const shared = context.shared(`mro ${where}`, () => ({
    listener,
    port: new MroPort(onlyFrom(env, listener.partners, logger), logger),
    systems: new Map<string, string>(),
  }));
  const names = `${netname} ${applid}`;
  if ((shared.systems.get(names) ?? system) !== system) {
    throw new GatewayError('bad-input', `another system already waits at ${where} for ${netname}`);
  }
  if (!isDeepStrictEqual(listener, shared.listener)) {
    throw new GatewayError(
      'bad-input',
      `the systems that listen at ${where} must have the same tls and partners`,
    );
  }
  shared.systems.set(names, system);
  return new ListeningLink(options, shared.port, async () => {
    const bound = await shared.port.listen(listener.address, listener.tls);
    logger.info({ system, address: formatAddress(bound) }, 'listening for MRO links');
  });
}

const FIXES: readonly Fix[] = [
  {
    layer: 'bind',
    fix: "Check that netname is the partner's applid, that applid is its netname for us, and that both have one secret.",
  },
];

export const mro: ProtocolDriver<typeof mroSystem> = {
  name: 'mro',
  settings: mroSystem,
  wire: mroWire,
  rules: mroRules,
  open: openMro,
  shipping: () => undefined,
  credentials: () => undefined,
  shares: () => [],
  check: ({ local }) => ({
    layers: { bind: 'session' },
    fixes: FIXES,
    untestable: local ? 'it is inside the gateway' : undefined,
  }),
  definitions: () => undefined,
};
