// The host's side of the links that go over Enterprise Extender.
import { isIPv4 } from 'node:net';
import { hexOf } from '../../../codecs/hex.js';
import { EE_PORT } from '../../../codecs/hpr/index.js';
import { isLoopback, type Address } from '../../core/address.js';
import type { PartnerKind } from '../../core/link.js';
import type { Settings } from '../../gateway/config/schema.js';
import { comment, csdDefine, macro } from '../../protocols/cards.js';
import { RU_SIZE, type EeDefinitions, type Section } from '../../protocols/definitions.js';
import { driverOf } from '../../protocols/index.js';
import { DEFAULT_COS, qualified, unqualified } from '../../sna/independent/options.js';
import { GROUP } from './applications.js';
import { componentsOf } from './plan.js';
import { modeEntry } from './vtam.js';

export interface EeLink extends EeDefinitions {
  sysid: string;
  netname: string;
  components: number;
  /** NETID.CPNAME */
  cpname: string;
  /** Without its network id. */
  lu: string;
}

/** A name for a gateway that has none yet. */
const PROPOSED_CPNAME = 'GW01';
const XCA_GROUP = 'GWEEGRP';

const numbered = (nth: number, digits: number): string =>
  nth.toString(36).toUpperCase().padStart(digits, '0');

function ipOr(address: Address | undefined, otherwise: string): string {
  const host = address?.host ?? '';
  return isIPv4(host) && !isLoopback(host) && host !== '0.0.0.0' ? host : otherwise;
}

function grouped(links: readonly EeLink[], keyOf: (link: EeLink) => string): [EeLink, ...EeLink[]][] {
  const groups = new Map<string, [EeLink, ...EeLink[]]>();
  for (const link of links) if (!groups.get(keyOf(link))?.push(link)) groups.set(keyOf(link), [link]);
  return [...groups.values()];
}

export function planEeLinks({ systems, services }: Settings): EeLink[] {
  return Object.entries(systems).flatMap(([sysid, system]) => {
    const own = driverOf(system.protocol).definitions(system, sysid);
    if (!own || !('cicsSessions' in own)) return [];
    const {
      netname = sysid,
      hostCpname = '',
      cpname: given = PROPOSED_CPNAME,
      luname = given,
    } = own.settings;
    const cpname = qualified(given, hostCpname.includes('.') ? hostCpname : '<netid>.');
    const components = componentsOf(services, sysid);
    return { ...own, sysid, netname, components, cpname, lu: unqualified(luname) };
  });
}

/** What the configuration has to say, and does not yet, for these definitions to match it. */
function missingKeys({ sysid, cpname, settings }: EeLink): string[] {
  const { address, ee: { listen } = {} } = settings;
  const isReal = (end: Address): boolean => end.port === EE_PORT && !isLoopback(end.host);
  const keys = [
    !settings.cpname && `cpname: ${cpname}`,
    !(address && isReal(address)) && "address: '<host-vipa>'",
    listen && !isReal(listen) && "ee: { listen: '<gateway-ip>' }",
  ].filter(Boolean);
  return keys.length === 0 ? [] : [`* ${sysid}:`, ...keys.map((key) => `*   ${key}`)];
}

function xcaNode({ settings: { address, ee = {} } }: EeLink): string[] {
  return [
    ...comment(
      'Only one such node can be active, so a host that has Enterprise Extender keeps its own. ' +
        'TCP/IP needs this address as a static VIPA, and IUTSAMEH or DYNAMICXCF. ' +
        'VTAM needs the start options NODETYPE, HPR=RTP and TCPNAME. ' +
        'UDP ports 12000 to 12004 must be open both ways.',
    ),
    ...macro('GWEEXCA', 'VBUILD', { TYPE: 'XCA' }),
    ...macro('GWEEPORT', 'PORT', { MEDIUM: 'HPRIP', SAPADDR: ee.partnerSap }),
    ...macro(XCA_GROUP, 'GROUP', {
      DIAL: 'YES',
      CALL: 'INOUT',
      AUTOGEN: '(10,GWL,GWP)',
      IPADDR: ipOr(address, '<host-vipa>'),
    }),
  ];
}

function puStatement({ cpname, settings: { idblk, idnum, ee = {} } }: EeLink, nth: number): string[] {
  const identified = idblk !== undefined || idnum !== undefined;
  const pu = macro(`GWEE${numbered(nth, 2)}`, 'PU', {
    CPNAME: unqualified(cpname),
    NETID: cpname.split('.')[0],
    IDBLK: identified ? hexOf(idblk ?? 0, 3) : undefined,
    IDNUM: identified ? hexOf(idnum ?? 0, 5) : undefined,
    CONNTYPE: 'APPN',
    HPR: 'YES',
    CPCP: 'NO',
    TGN: ee.tg || undefined,
    DYNLU: 'YES',
    DISCNT: 'NO',
  });
  if (ee.calls !== false) return pu;
  return [...pu, ...macro('', 'PATH', { GRPNM: XCA_GROUP, IPADDR: ipOr(ee.listen, '<gateway-ip>') })];
}

/** The sections of the VTAM at one address. */
function vtamSections(links: [EeLink, ...EeLink[]]): Section[] {
  const [first] = links;
  const vtam = `VTAM at ${first.settings.address?.host}`;
  const netnames = [...new Set(links.map(({ netname }) => netname))].join(', ');
  const switched = [
    ...comment(
      `The APPL of ${netnames} needs PARSESS=YES. The gateway does use CPNAME and the names of its LUs and sessions, so change those in the configuration.`,
    ),
    ...macro('GWEESW', 'VBUILD', { TYPE: 'SWNET' }),
    ...grouped(links, ({ cpname }) => cpname).flatMap(([link], index) => puStatement(link, index + 1)),
  ];
  const modes = new Map(links.flatMap(({ modes, settings }) => modes.map((mode) => [mode, settings])));
  const entries = [...modes].flatMap(([modename, settings]) =>
    modeEntry({ modename, settings }, { cos: settings.ee?.cos ?? DEFAULT_COS }),
  );
  return [
    { title: `${vtam}: the XCA major node, for VTAMLST`, lines: xcaNode(first) },
    { title: `${vtam}: the switched major node, for VTAMLST`, lines: switched },
    { title: `${vtam}: entries for the application's logon mode table, beside SNASVCMG`, lines: entries },
  ];
}

function cicsConnection(links: [EeLink, ...EeLink[]], nth: number): string[] {
  const [{ lu, cicsConnection: connection }] = links;
  const CONNECTION = `E${numbered(nth, 3)}`;
  const sizes = { SENDSIZE: RU_SIZE, RECEIVESIZE: RU_SIZE };
  return [
    ...links.flatMap(({ cicsNote }) => (cicsNote ? comment(cicsNote) : [])),
    ...csdDefine({ CONNECTION, GROUP, NETNAME: lu, ACCESSMETHOD: 'VTAM', ...connection, INSERVICE: 'YES' }),
    ...links
      .flatMap(({ cicsSessions }) => cicsSessions)
      .flatMap((own, index) =>
        csdDefine({ SESSIONS: CONNECTION + numbered(index + 1, 4), GROUP, CONNECTION, ...own, ...sizes }),
      ),
  ];
}

/** Systems with one LU are one partner to their application. `nth` numbers its names. */
function applicationSection(links: [EeLink, ...EeLink[]], nth: number): Section {
  const [first] = links;
  const { netname, lu } = first;
  const sections: Record<PartnerKind, () => Section> = {
    ims: () => ({
      title: `IMS ${netname}: stage 1 of its system definition`,
      lines: first.imsTerminals({
        netname,
        lu,
        components: Math.max(...links.map(({ components }) => components)),
        subpools: links.flatMap(({ subpools }) => subpools),
        lterm: (session) => `E${numbered(nth, 2)}${numbered(session, 4)}`,
      }),
    }),
    cics: () => ({ title: `CICS ${netname}: input for DFHCSDUP`, lines: cicsConnection(links, nth) }),
  };
  return sections[first.settings.kind]();
}

/** A session's name is its application's, whichever LU has it. */
function clashes(links: readonly EeLink[]): string[] {
  const hostOf = ({ settings, netname }: EeLink): string => `${settings.address?.host} ${netname}`;
  return grouped(links, hostOf).flatMap((partners) =>
    partners.flatMap(({ sysid, subpools }, index) => {
      const names = new Set(subpools.map(({ name }) => name));
      const clashing = partners
        .slice(0, index)
        .find((other) => other.subpools.some(({ name }) => names.has(name)));
      return clashing
        ? comment(`${sysid}: qualifiers, whose host prefix differs from that of ${clashing.sysid}`)
        : [];
    }),
  );
}

export function eeSections(all: readonly EeLink[], wanted: (sysid: string) => boolean): Section[] {
  const isWanted = (links: readonly EeLink[]): boolean => links.some(({ sysid }) => wanted(sysid));
  const hostOf = ({ settings }: EeLink): string => settings.address?.host ?? '';
  const partners = grouped(all, (link) =>
    [hostOf(link), link.netname, link.lu, link.settings.protocol].join(),
  );
  const missing = [...all.filter(({ sysid }) => wanted(sysid)).flatMap(missingKeys), ...clashes(all)];
  return [
    {
      title: 'Enterprise Extender: set these in the configuration first',
      lines: isWanted(all) ? missing : [],
    },
    ...grouped(all, hostOf).filter(isWanted).flatMap(vtamSections),
    ...partners.flatMap((links, index) => (isWanted(links) ? applicationSection(links, index + 1) : [])),
  ].filter(({ lines }) => lines.length > 0);
}
