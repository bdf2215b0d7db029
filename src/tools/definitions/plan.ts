// The PUs and LUs that a configuration's SNA links appear as, with names for the host to know them by.
import { flipMac } from '../../../codecs/dlsw/index.js';
import { hexOf } from '../../../codecs/hex.js';
import type { Address } from '../../core/address.js';
import type { Settings } from '../../gateway/config/schema.js';
import type { Application, PlannedLu, SnaDefinitions } from '../../protocols/definitions.js';
import { driverOf } from '../../protocols/index.js';
import { circuitOf } from '../../sna/dlsw/stations.js';
import { LAST_LOCADDR } from '../../sna/node/path.js';
import { identityOf, puOf } from '../../sna/node/pu.js';

export interface PlannedPu {
  name: string;
  idblk: string;
  idnum: string;
  /** In Ethernet bit order, as the host's adapter sees it. */
  mac: string;
  sap: string;
  lus: PlannedLu[];
}

export interface PlannedLink extends SnaDefinitions, Omit<Application, 'lus'> {
  sysid: string;
  address: Address;
  pus: PlannedPu[];
}

/** Leaves room for a system's further PUs between the numbers that we propose. */
const IDNUM_STEP = 0x100;

function pusOf(link: Omit<PlannedLink, 'pus'>, firstIdnum: number, nth: number): PlannedPu[] {
  const { sysid: system, settings, address, netname } = link;
  const options = { ...settings, system, address, netname, idnum: firstIdnum, dlsw: {} };
  const pu = puOf(options, nth);
  const sessions = link.sessions.map((name) => name + pu.suffix);
  const perUnit = LAST_LOCADDR - settings.locaddr + 1;
  return Array.from({ length: Math.ceil(sessions.length / perUnit) }, (_, index) => {
    const { xid, local } = circuitOf(options, identityOf(options, pu, index));
    const idnum = hexOf(xid?.idnum ?? 0, 5);
    const lus = sessions.slice(index * perUnit, (index + 1) * perUnit).map((session, place) => {
      const locaddr = settings.locaddr + place;
      return {
        name: `L${idnum}${hexOf(locaddr, 2)}`,
        locaddr,
        session,
        recoverable: session.startsWith('R'),
      };
    });
    return {
      name: `P${idnum}`,
      idblk: hexOf(xid?.idblk ?? 0, 3),
      idnum,
      mac:
        settings.dlsw.ethernetMacs && (settings.pus?.[nth] ?? settings).mac ? local.mac : flipMac(local.mac),
      sap: hexOf(local.sap, 2),
      lus,
    };
  });
}

/** The highest IMS component that the system's services use. */
export function componentsOf(services: Settings['services'], sysid: string): number {
  const used = Object.values(services).filter((service) => service.system.includes(sysid));
  return Math.max(1, ...used.map(({ component = 1 }) => component));
}

export function planLinks({ systems, services }: Settings): PlannedLink[] {
  const taken = Object.values(systems).flatMap((each) =>
    'locaddr' in each ? (each.pus ?? [each]).map(({ idnum = 0 }) => idnum) : [],
  );
  let proposed = Math.max(0, ...taken);
  return Object.entries(systems).flatMap(([sysid, system]) => {
    const own = driverOf(system.protocol).definitions(system, sysid);
    if (!own || !('cicsAttributes' in own) || !own.settings.address) return [];
    const { settings } = own;
    const link = {
      ...own,
      sysid,
      address: own.settings.address,
      netname: settings.netname ?? sysid,
      components: componentsOf(services, sysid),
    };
    const idnums = settings.pus?.map(({ idnum }) => idnum) ?? [settings.idnum ?? (proposed += IDNUM_STEP)];
    return [{ ...link, pus: idnums.flatMap((idnum, nth) => pusOf(link, idnum, nth)) }];
  });
}
