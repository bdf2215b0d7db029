import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { formatAddress, isLoopback, type Address } from '../../core/address.js';
import type { TlsSettings } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Link } from '../../core/link.js';
import { DiallingLink, ListeningLink, LocalLink, MroPort, type MroOptions } from '../../links/mro/index.js';
import { address, choice, flag, hostName } from '../config/fields.js';
import { readSecret, readTls, secret, tlsFiles } from '../config/secrets.js';
import { systemFields, type LinkContext } from './protocol.js';
import { snaFields } from './sna.js';

const mroFields = z.strictObject({
  ...systemFields,
  protocol: z.literal('mro'),
  kind: choice(['cics']).default('cics'),
  address: address.optional().describe('The other gateway or the simulator, as host:port'),
  listen: address.optional().describe('In place of address: wait at host:port for the partner to connect'),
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

function checkEnds({ address, listen, local, secret, tls }: MroSettings, context: z.RefinementCtx): void {
  const refuse = (key: string, message: string): void =>
    context.addIssue({ code: 'custom', path: [key], message });
  if ([address, listen, local].filter(Boolean).length !== 1) {
    refuse('address', 'give one of address (host:port), listen (host:port) and local: true');
  }
  if (!listen) return;
  if (tls && !(tls.cert && tls.key)) refuse('tls', 'listening with TLS needs cert and key');
  if (!isLoopback(listen.host) && !secret && !tls?.ca) {
    refuse('listen', 'beyond loopback anyone could use the name of the partner; give secret or tls.ca');
  }
}

export const mroSystem = mroFields.superRefine(checkEnds);

export function openMro(settings: MroSettings, context: LinkContext): Link {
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
  return listen ? listenAt(listen, tls, options, context) : new LocalLink(options);
}

interface SharedPort {
  port: MroPort;
  tls?: TlsSettings;
  /** Which system waits for each pair of names. */
  systems: Map<string, string>;
}

function listenAt(
  at: Address,
  tls: TlsSettings | undefined,
  options: MroOptions,
  context: LinkContext,
): Link {
  const { system, env, logger, netname, applid } = options;
  const where = formatAddress(at);
  const shared = context.shared(`mro ${where}`, (): SharedPort => ({
    port: new MroPort(env, logger),
    tls,
    systems: new Map(),
  }));
  const partner = `${netname} as ${applid}`;
  if ((shared.systems.get(partner) ?? system) !== system) {
    throw new GatewayError('bad-input', `another system already waits at ${where} for ${netname}`);
  }
  if (!isDeepStrictEqual(tls, shared.tls)) {
    throw new GatewayError('bad-input', `the systems that listen at ${where} must have the same tls`);
  }
  shared.systems.set(partner, system);
  const listen = async (): Promise<void> => {
    const bound = await shared.port.listen(
      at,
      tls && { ...tls, requireClientCertificate: tls.ca !== undefined },
    );
    logger.info({ system, address: formatAddress(bound) }, 'listening for MRO links');
  };
  return new ListeningLink(options, shared.port, listen);
}
