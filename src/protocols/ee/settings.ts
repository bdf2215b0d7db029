// The settings of an LU6.1 or APPC system over Enterprise Extender.
import { z } from 'zod';
import { EE_PORT } from '../../../codecs/hpr/index.js';
import { choice, flag, hostName, milliseconds } from '../../config/fields.js';
import { isLoopback, parseAddress, type Address } from '../../core/address.js';
import { DEFAULT_TUNING } from '../../sna/hpr/tuning.js';
import type { EeLinkOptions } from '../../sna/index.js';
import { qualifiedName, sap, type SnaSettings } from '../sna.js';

const LAST_FIRST_PORT = 0xffff - 4;
/** Stands for a port that was left out, until the transport is known. */
const NO_PORT = -1;
const NEEDS_PORT = 'expected host:port, such as 127.0.0.1:2065';
export const DLSW_ONLY = [
  'listen',
  'partners',
  'tls',
  'pus',
  'mac',
  'sap',
  'hostMac',
  'hostSap',
  'logon',
  'logonData',
];

function addressOr(port: number, message: string): z.ZodType<Address, string> {
  return z.string().transform((text, context): Address => {
    const parsed = parseAddress(text, port);
    if (parsed) return parsed;
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  });
}

const wait = milliseconds.min(10);

export const tuningFields = {
  calls: flag.describe('Start the link, in place of waiting for the host to; true by default'),
  nullXid: flag.describe('Begin a call with an empty XID; true by default'),
  role: choice(['secondary', 'primary', 'negotiable']).describe('Our role on the link; secondary by default'),
  tg: z.int().min(0).max(239).describe("TGN of the host's PU definition; by default the host chooses"),
  sap: sap.describe('Our SAP for data; 04 by default'),
  partnerSap: sap.describe("SAPADDR of the host's port; 04 by default"),
  maxPacket: z.int().min(768).max(32_767).describe('The largest network layer packet; 1461 by default'),
  xidOptions: z
    .string()
    .regex(/^[0-9A-Fa-f]{16}$/, 'expected 16 hex digits in quotes')
    .describe('Bytes 8 to 15 of our XID3, in hex'),
  echoProbes: flag.describe("Repeat the data of the host's probes in their answers; true by default"),
  liveness: wait.describe('Milliseconds between tests of the link; 10000 by default'),
  retryInterval: wait.describe(
    'Milliseconds before an unanswered link command is repeated; 15000 by default',
  ),
  retries: z.int().min(0).max(255).describe('How often it is repeated before the link is down; 3 by default'),
  firstStatusWait: wait.describe(
    'Milliseconds that RTP waits for status at first, and at most; 1000 by default',
  ),
  leastStatusWait: wait.describe('Milliseconds that RTP waits for status at least; 250 by default'),
  statusTries: z.int().min(1).max(255).describe('How often RTP asks before a connection fails; 6 by default'),
  alive: wait.describe('Milliseconds before an idle connection asks for status; 180000 by default'),
  spanEnd: choice(['past', 'last']).describe(
    "Whether a status segment's span ends past its last byte, the default, or on it",
  ),
  syncGrows: choice(['always', 'asking']).describe(
    'Whether every status segment has a new number, the default, or only one that asks for status',
  ),
  capacity: z.int().min(1).max(100_000_000).describe("The link's speed in kbit/s; 100000 by default"),
  rateVerdict: choice(['normal', 'measured']).describe(
    "Whether the host's rate is always called normal, the default, or judged by its delay",
  ),
};

const ee = z
  .strictObject({
    listen: addressOr(EE_PORT, 'expected an IP address, with or without a port').describe(
      'Our address, with the first of five UDP ports if it is not 12000; by default all addresses',
    ),
    cos: hostName.describe('The class of service; #CONNECT by default'),
    routeInBind: flag.describe('Put the route in each BIND; true by default'),
    pacing: z
      .int()
      .min(0)
      .max(63)
      .describe('A fixed pacing window, or 0 for none; by default pacing is adaptive'),
    ...tuningFields,
  })
  .partial();

export const eeFields = {
  transport: choice(['dlsw', 'ee'])
    .default('dlsw')
    .describe('DLSw over TCP, or Enterprise Extender over UDP'),
  address: addressOr(NO_PORT, NEEDS_PORT)
    .optional()
    .describe("The DLSw router or the simulator as host:port; over Enterprise Extender, the host's address"),
  hostCpname: qualifiedName
    .optional()
    .describe("Over Enterprise Extender, the host's NETID.CPNAME; any other is refused"),
  ee: ee.optional().describe('How the host is met over Enterprise Extender'),
};

export type EeSettings = SnaSettings & z.output<z.ZodObject<typeof eeFields>>;

export function withEePort<Settings extends EeSettings>(settings: Settings): Settings {
  const { transport, address } = settings;
  return transport === 'ee' && address?.port === NO_PORT
    ? { ...settings, address: { ...address, port: EE_PORT } }
    : settings;
}

export function checkTransport(settings: EeSettings, context: z.RefinementCtx): void {
  const refuse = (key: string, message: string): void =>
    context.addIssue({ code: 'custom', path: key.split('.'), message });
  const { address, cpname, hostCpname } = settings;
  if (settings.transport !== 'ee') {
    for (const key of ['ee', 'hostCpname'] as const)
      if (settings[key]) refuse(key, 'this needs transport: ee');
    if (address?.port === NO_PORT) refuse('address', NEEDS_PORT);
    return;
  }
  for (const [key, value] of Object.entries(settings)) {
    if (value === undefined || !DLSW_ONLY.includes(key)) continue;
    refuse(
      key,
      `this is for transport: dlsw${key === 'listen' ? '; our own address goes in ee.listen' : ''}`,
    );
  }
  if (settings.dlsw.listen)
    refuse('dlsw.listen', 'this is for transport: dlsw; our own address goes in ee.listen');
  if (!address) refuse('address', "expected the host's address, such as 192.0.2.10");
  for (const [key, each] of Object.entries({ address, 'ee.listen': settings.ee?.listen })) {
    if (each?.host.includes(':')) refuse(key, 'Enterprise Extender takes IPv4 only');
    if (each && each.port > LAST_FIRST_PORT)
      refuse(key, `the first of five ports is ${LAST_FIRST_PORT} at most`);
  }
  if (address?.port === 0)
    refuse('address', `expected the first of the host's five ports, normally ${EE_PORT}`);
  const { firstStatusWait: most, leastStatusWait: least } = {
    ...DEFAULT_TUNING,
    ...linkOptionsOf(settings).tuning,
  };
  if (least > most)
    refuse(
      `ee.${settings.ee?.leastStatusWait ? 'leastStatusWait' : 'firstStatusWait'}`,
      `leastStatusWait, ${least}, must be no more than firstStatusWait, ${most}`,
    );
  if (!cpname && address && !isLoopback(address.host))
    refuse('cpname', "expected NETID.CPNAME, as in the host's PU definition");
  if (cpname?.includes('.') === false && !hostCpname?.includes('.'))
    refuse('cpname', 'expected NETID.CPNAME, with the network id');
}

export function linkOptionsOf({
  ee = {},
}: EeSettings): Pick<EeLinkOptions, 'cos' | 'routeInBind' | 'pacing' | 'tuning'> {
  const { cos, routeInBind, pacing } = ee;
  const given = Object.entries(ee).filter(([key, value]) => key in tuningFields && value !== undefined);
  return { cos, routeInBind, pacing, tuning: Object.fromEntries(given) };
}
