// The PUs and LUs that a configuration's SNA links appear as, with names for the host to know them by.
import { hexOf } from '../../../codecs/hex.js';
import type { Address } from '../../core/address.js';
import type { Settings } from '../../gateway/config/schema.js';
import type { SystemSettings } from '../../protocols/index.js';
import { sessionNames } from '../../net/session-names.js';
import { circuitOf } from '../../sna/dlsw/stations.js';
import { LAST_LOCADDR } from '../../sna/node/path.js';
import { identityOf, puOf } from '../../sna/node/pu.js';

export type SnaSettings = Extract<SystemSettings, { protocol: 'lu61' | 'appc' }>;

export interface PlannedLu {
  name: string;
  locaddr: number;
  /** The gateway's name for its session. */
  session: string;
  recoverable: boolean;
}

export interface PlannedPu {
  name: string;
  idblk: string;
  idnum: string;
  mac: string;
  sap: string;
  lus: PlannedLu[];
}

export interface PlannedLink {
  sysid: string;
  settings: SnaSettings;
  address: Address;
  netname: string;
  modename: string;
  /** The highest IMS component that a service uses. */
  components: number;
  pus: PlannedPu[];
}

/** In both directions. The mode entry and the application's buffers have to agree on it. */
export const RU_SIZE = 4096;
/** Leaves room for a system's further PUs between the numbers that we propose. */
const IDNUM_STEP = 0x100;

function sessionsOf({ protocol, sessions, recoverableSessions }: SnaSettings): string[] {
  return protocol === 'appc'
    ? sessionNames(sessions + recoverableSessions, false)
    : [...sessionNames(recoverableSessions, true), ...sessionNames(sessions, false)];
}

function pusOf(link: Omit<PlannedLink, 'pus'>, firstIdnum: number, nth: number): PlannedPu[] {
  const { sysid: system, settings, address, netname } = link;
  const options = { ...settings, system, address, netname, idnum: firstIdnum, dlsw: {} };
  const pu = puOf(options, nth);
  const sessions = sessionsOf(settings).map((name) => name + pu.suffix);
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
      mac: local.mac,
      sap: hexOf(local.sap, 2),
      lus,
    };
  });
}

export function planLinks({ systems, services }: Settings): PlannedLink[] {
  const taken = Object.values(systems).flatMap((each) =>
    'locaddr' in each ? (each.pus ?? [each]).map(({ idnum = 0 }) => idnum) : [],
  );
  let proposed = Math.max(0, ...taken);
  return Object.entries(systems).flatMap(([sysid, settings]) => {
    if ((settings.protocol !== 'lu61' && settings.protocol !== 'appc') || !settings.address) return [];
    const used = Object.values(services).filter(({ system }) => system.includes(sysid));
    const link = {
      sysid,
      settings,
      address: settings.address,
      netname: settings.netname ?? sysid,
      modename: settings.modename ?? (settings.protocol === 'appc' ? 'GWLU62' : 'GWLU61'),
      components: Math.max(1, ...used.map(({ component = 1 }) => component)),
    };
    const idnums = settings.pus?.map(({ idnum }) => idnum) ?? [settings.idnum ?? (proposed += IDNUM_STEP)];
    return [{ ...link, pus: idnums.flatMap((idnum, nth) => pusOf(link, idnum, nth)) }];
  });
}
