// What IMS and CICS need to know of the gateway's LUs.
import type { PartnerKind } from '../../core/link.js';
import { comment, csdDefine } from '../../protocols/cards.js';
import { RU_SIZE, type PlannedLu, type Section } from '../../protocols/definitions.js';
import type { PlannedLink } from './plan.js';

export const GROUP = 'LU61GW';

/** A dependent LU has one session, so each is a connection of its own. `nth` numbers its names. */
function cicsConnection(link: PlannedLink, lu: PlannedLu, nth: number): string[] {
  const { name } = lu;
  const number = nth.toString(36).toUpperCase().padStart(3, '0');
  const CONNECTION = `G${number}`;
  const { connection, sessions, note } = link.cicsAttributes(lu, number.slice(-2));
  return [
    ...(note ? comment(note) : []),
    ...csdDefine({
      CONNECTION,
      GROUP,
      NETNAME: name,
      ACCESSMETHOD: 'VTAM',
      ...connection,
      ATTACHSEC: connection.ATTACHSEC ?? 'LOCAL',
      INSERVICE: 'YES',
    }),
    ...csdDefine({ SESSIONS: name, GROUP, CONNECTION, ...sessions, SENDSIZE: RU_SIZE, RECEIVESIZE: RU_SIZE }),
  ];
}

/** One for each link. CICS's connections are numbered through them all. */
export function applicationSections(links: readonly PlannedLink[]): (Section & { sysid: string })[] {
  let connections = 0;
  const sections: Record<PartnerKind, (link: PlannedLink, lus: PlannedLu[]) => Section> = {
    ims: (link, lus) => ({
      title: `IMS ${link.netname}: stage 1 of its system definition`,
      lines: link.imsTerminals({ ...link, lus }),
    }),
    cics: (link, lus) => ({
      title: `CICS ${link.netname}: input for DFHCSDUP`,
      lines: lus.flatMap((lu) => cicsConnection(link, lu, ++connections)),
    }),
  };
  return links.map((link) => {
    const lus = link.pus.flatMap((pu) => pu.lus);
    return { sysid: link.sysid, ...sections[link.settings.kind](link, lus) };
  });
}
