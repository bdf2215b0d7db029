// The settings that LU6.1 and APPC systems share, and the opening of their links.
import { z } from 'zod';
import { formatAddress, type Address } from '../core/address.js';
import { toGatewayError } from '../core/errors.js';
import type { Link } from '../core/link.js';
import { MOST_PUS, SnaHost, SnaNetwork, type DlswLinkOptions, type SnaLinkOptions } from '../sna/index.js';
import { DEFAULT_HOST_STATION } from '../sna/dlsw/stations.js';
import { DEFAULT_MAX_MESSAGE, PROFILES } from '../sna/session/index.js';
import { address, choice, flag, hostName, refuser } from '../config/fields.js';
import { readTls, tlsFiles } from '../config/secrets.js';
import { LeasedLink, leasedPus } from './leased-link.js';
import { checkPartners, onlyFrom, onlyFromDialled, partners } from '../net/partners.js';
import { systemFields, type LinkContext } from './protocol.js';
import { onWire } from './sna-sharing.js';

/** YAML would read an unquoted 017 or 1E3 as a number, so only text is taken. */
function hexNumber(digits: number): z.ZodType<number, string> {
  const error = `expected ${digits} hex digits in quotes`;
  const pattern = new RegExp(`^[0-9A-Fa-f]{${digits}}$`);
  return z
    .string({ error })
    .regex(pattern, error)
    .transform((text) => parseInt(text, 16));
}

const MAC_ERROR = 'expected a MAC address of 12 hex digits in quotes';
const mac = z
  .string({ error: MAC_ERROR })
  .regex(/^([0-9A-Fa-f]{2}[:.-]?){6}$/, MAC_ERROR)
  .transform((text) => text.replace(/[:.-]/g, '').toUpperCase());
export const sap = hexNumber(2).refine(
  (value) => value > 0 && value % 2 === 0,
  'expected an even SAP above 00',
);

export const qualifiedName = z
  .string()
  .regex(/^([A-Za-z0-9@#$]{1,8}\.)?[A-Za-z0-9@#$]{1,8}$/, 'expected NAME or NETID.NAME')
  .toUpperCase();

const dlsw = z.strictObject({
  listen: address.optional().describe('Where a version 1 router connects back to, normally port 2065'),
  caller: choice(['gateway', 'host']).default('gateway').describe('Who starts the circuit'),
  explore: flag.default(true).describe("Look for the host's station before starting the circuit"),
  nullXid: flag.default(true).describe('Begin with an empty XID'),
  sendBeforeGrant: flag.default(false).describe("Send a first window without the router's grant"),
  ethernetMacs: flag.default(false).describe('mac and hostMac are in Ethernet bit order'),
});

const pu = z.strictObject({
  idnum: hexNumber(5).describe("IDNUM of the host's PU definition"),
  cpname: qualifiedName.optional().describe('NETID.CPNAME, to send an XID of format 3'),
  mac: mac.optional().describe('Our MAC address; by default 4000, then idblk and idnum'),
});

export const snaFields = {
  ...systemFields,
  address: address.optional().describe('The DLSw router or the simulator, as host:port'),
  listen: address.optional().describe('In place of address: be the host for other gateways, at host:port'),
  partners,
  tls: tlsFiles.optional().describe('TLS on the DLSw connection'),
  idblk: hexNumber(3).optional().describe("IDBLK of the host's PU definition; 05D by default"),
  idnum: hexNumber(5).optional().describe("IDNUM of the host's PU definition; by default this gateway's own"),
  cpname: pu.shape.cpname,
  pus: z
    .array(pu)
    .min(1)
    .max(MOST_PUS)
    .optional()
    .describe(
      'Several PUs for instances to share, each with all the sessions, in place of idnum, cpname and mac',
    ),
  locaddr: z.int().min(1).max(255).default(2).describe("LOCADDR of the first session's LU"),
  maxdata: z.int().min(265).max(4105).default(521).describe("MAXDATA of the host's PU definition"),
  mac: pu.shape.mac,
  sap: sap.optional().describe('Our SAP; 04 by default'),
  hostMac: mac.optional().describe("The host's MAC address; by default the simulator's"),
  hostSap: sap.optional().describe("The host's SAP; 04 by default"),
  dlsw: dlsw.prefault({}).describe('How the DLSw router is met'),
  logon: choice(['init-self', 'init-self-1', 'wait'])
    .optional()
    .describe('Ask for each session with INIT-SELF of format 0 or 1, or wait for the BIND'),
  modename: hostName.optional().describe("The logon mode; by default the LU's own"),
  sendsize: z
    .int()
    .min(256)
    .max(491_520)
    .optional()
    .describe('The largest RU to send, if the BIND allows more'),
  maxMessage: z
    .int()
    .min(256)
    .max(2 ** 27)
    .default(DEFAULT_MAX_MESSAGE)
    .describe('The most bytes in one message, sent or received'),
  rtr: flag.default(false).describe("Refuse the host's bids with 0814 and RTR, in place of 0813"),
};

export type SnaSettings = z.output<z.ZodObject<typeof snaFields>>;
export type OwnOptions = Pick<
  SnaLinkOptions,
  'protocol' | 'partnerIsIms' | 'userData' | 'synclevel' | 'winner' | 'luName'
>;

type Ends = Pick<SnaSettings, 'address' | 'listen' | 'partners' | 'pus' | 'idnum' | 'cpname' | 'mac'>;

function checkPus({ pus, ...settings }: Ends, context: z.RefinementCtx): void {
  if (!pus) return;
  const refuse = refuser(context);
  if (settings.listen) refuse(['pus'], 'a system that listens has no PUs of its own');
  for (const key of ['idnum', 'cpname', 'mac'] as const) {
    if (settings[key] !== undefined) refuse([key], `with pus, each PU has its own ${key}`);
    const values = pus.map((each) => each[key]);
    const twin = values.findIndex((value, index) => value !== undefined && values.indexOf(value) < index);
    if (twin >= 0) refuse(['pus', twin, key], `another PU has this ${key}`);
  }
}

export function checkEnds(settings: Ends, context: z.RefinementCtx): void {
  checkPus(settings, context);
  checkPartners(settings, context);
  if (Boolean(settings.address) !== Boolean(settings.listen)) return;
  const message = settings.address
    ? 'give address or listen, not both'
    : 'expected host:port, such as 127.0.0.1:2065';
  context.addIssue({ code: 'custom', path: ['address'], message });
}

export function openSna(settings: SnaSettings, own: OwnOptions, context: LinkContext): Link {
  const { name, node, recovery, instances, env, logger } = context;
  const { address, listen, netname = name } = settings;
  const tls = settings.tls && readTls(settings.tls, context.baseDirectory);
  const options = {
    ...settings,
    ...own,
    system: name,
    netname,
    node,
    recovery,
    tap: context.tap,
    mac: onWire(settings, settings.mac),
    pus: settings.pus?.map((each) => ({ ...each, mac: onWire(settings, each.mac) })),
    hostMac: onWire(settings, settings.hostMac),
    dlsw: { ...settings.dlsw, tls },
  };
  if (address) {
    const network = context.shared('sna', () => new SnaNetwork(onlyFromDialled(env, logger), logger));
    if (!instances) return network.link({ ...options, address });
    const link = network.emptyLink({ ...options, address });
    return new LeasedLink(link, leasedPus(link), instances);
  }
  if (listen)
    return openAsHost(
      { ...options, address: listen },
      { ...context, env: onlyFrom(env, settings.partners, logger) },
    );
  throw new TypeError(`system ${name} has neither address nor listen`);
}

interface SharedHost {
  host?: SnaHost;
  links: number;
  listening?: Promise<Address>;
}

/** Other gateways log on to `netname` here, as they would to a host's application. */
function openAsHost(options: DlswLinkOptions, { env, logger, ...context }: LinkContext): Link {
  const { address, system, netname, protocol, synclevel, maxdata, maxMessage, queuelimit, maxqtime } =
    options;
  const { hostMac: mac = DEFAULT_HOST_STATION.mac, hostSap: sap = DEFAULT_HOST_STATION.sap } = options;
  const shared = context.shared(`sna-host ${formatAddress(address)}`, (): SharedHost => ({ links: 0 }));
  const host = (shared.host ??= new SnaHost(env, { logger, maxdata, station: { mac, sap } }));
  const bind = { synclevel, ruSize: options.sendsize };
  const link = host.application({
    name: netname,
    protocol,
    system,
    bind,
    recovery: PROFILES[protocol].resynchronises ? context.recovery?.asPrimary?.() : undefined,
    maxMessage,
    queuelimit,
    maxqtime,
  });
  shared.links++;
  return {
    protocol,
    async start() {
      try {
        const bound = await (shared.listening ??= host.listen(address, options.dlsw?.tls));
        logger.info({ system, address: formatAddress(bound) }, 'listening for SNA links');
      } catch (cause) {
        link.pool.failure = { layer: 'tcp', error: toGatewayError(cause) };
        logger.error({ system }, link.pool.failure.error.message);
      }
    },
    allocate: (request) => link.allocate(request),
    onAttach: (handle) => link.onAttach(handle),
    recycle: (session) => link.recycle(session),
    status: () => link.status(),
    onChange: (handle) => link.onChange(handle),
    async close() {
      await link.close();
      if (--shared.links > 0) return;
      shared.host = shared.listening = undefined;
      await host.close();
    },
  };
}
