// The router's and the host's side of a configuration's links.
import { isIP } from 'node:net';
import { isLoopback } from '../../core/address.js';
import type { Settings } from '../../gateway/config/schema.js';
import { driverOf } from '../../protocols/index.js';
import { applicationSections } from './applications.js';
import { comment } from '../../protocols/cards.js';
import { eeSections, planEeLinks } from './ee.js';
import { planLinks, type PlannedLink } from './plan.js';
import { modeTable, switchedNode } from './vtam.js';

const DLSW_PORT = 2065;

const PREFACE =
  "These definitions follow IBM's and Cisco's manuals, and have never been tried on a real host or router. " +
  "Review them, fill in what is in <angle brackets>, and change the PU, LU and connection names to the site's own: the gateway does not use them.";

function section(title: string, lines: readonly string[], mark = '*'): string[] {
  return ['', `${mark} ---- ${title}`, ...lines];
}

/** What the configuration has to say, and does not yet, for these definitions to match it. */
function missingKeys({ sysid, settings, address, pus }: PlannedLink): string[] {
  // The router below bridges to an Ethernet, whose adapter shows its address in Ethernet bit order.
  const dlsw = [
    !settings.dlsw.listen && `listen: '<gateway-ip>:${DLSW_PORT}'`,
    !settings.dlsw.ethernetMacs && 'ethernetMacs: true',
  ].filter(Boolean);
  const keys = [
    settings.idnum === undefined && !settings.pus && `idnum: '${pus[0]?.idnum}'`,
    settings.hostMac === undefined && "hostMac: '<MAC address of the host adapter>'",
    dlsw.length > 0 && `dlsw: { ${dlsw.join(', ')} }`,
    address.port !== DLSW_PORT && `address: '<router-ip>:${DLSW_PORT}'`,
  ].filter((key) => key !== false);
  return keys.length === 0 ? [] : [`* ${sysid}:`, ...keys.map((key) => `*   ${key}`)];
}

function router(links: readonly PlannedLink[]): string[] {
  const ip = (host: string | undefined, otherwise: string): string =>
    host !== undefined && isIP(host) === 4 && !isLoopback(host) && host !== '0.0.0.0' ? host : otherwise;
  const peers = links.map(({ settings }) => ip(settings.dlsw.listen?.host, '<gateway-ip>'));
  return [
    `dlsw local-peer peer-id ${ip(links[0]?.address.host, '<router-ip>')}`,
    ...[...new Set(peers)].map((peer) => `dlsw remote-peer 0 tcp ${peer}`),
    'dlsw bridge-group 1',
    'bridge 1 protocol ieee',
    "interface <the Ethernet of the host's adapter>",
    ' bridge-group 1',
  ];
}

function snaSections(links: readonly PlannedLink[]): string[] {
  if (links.length === 0) return [];
  const missing = links.flatMap(missingKeys);
  const routers = [...new Set(links.map(({ address }) => address.host))];
  return [
    ...(missing.length > 0 ? section('Set these in the configuration first', missing) : []),
    ...routers.flatMap((host) =>
      section(
        `The DLSw router at ${host} (Cisco IOS)`,
        router(links.filter(({ address }) => address.host === host)),
        '!',
      ),
    ),
    ...section('VTAM: the logon mode table, to be assembled into VTAMLIB', modeTable(links)),
    ...section('VTAM: the switched major node, for VTAMLST', switchedNode(links)),
  ];
}

/** `only` keeps to one system, under the names that it has among them all. */
export function hostDefinitions(settings: Settings, only?: string): string {
  const wanted = (sysid: string): boolean => only === undefined || sysid === only;
  const links = planLinks(settings);
  const eeLinks = planEeLinks(settings);
  const applications = applicationSections(links).flatMap(({ sysid, title, lines }) =>
    wanted(sysid) ? section(title, lines) : [],
  );
  const others = Object.entries(settings.systems).flatMap(([sysid, system]) => {
    if (!wanted(sysid) || [...links, ...eeLinks].some((link) => link.sysid === sysid)) return [];
    const own = driverOf(system.protocol).definitions(system, sysid);
    return own && 'lines' in own
      ? section(own.title, own.lines)
      : section(`${sysid} links gateways, and needs nothing on a host`, []);
  });
  const sna = snaSections(links.filter(({ sysid }) => wanted(sysid)));
  const ee = eeSections(eeLinks, wanted).flatMap(({ title, lines }) => section(title, lines));
  return [...comment(PREFACE), ...sna, ...applications, ...ee, ...others].join('\n');
}
