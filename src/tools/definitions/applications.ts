// What IMS, IMS Connect and CICS need to know of the gateway.
import type { SystemSettings } from '../../protocols/index.js';
import { comment, csdDefine, macro } from './cards.js';
import { RU_SIZE, type PlannedLink, type PlannedLu } from './plan.js';

/** What IMS adds to an RU in its receive buffer. */
const RECANY_OVERHEAD = 22;
const LARGEST_SEGSIZE = 32_000;
const GROUP = 'LU61GW';
const EXITS = { SAMPL1: 'HWSSMPL1', SAMPLE: 'HWSSMPL0' };

const lusOf = ({ pus }: PlannedLink): PlannedLu[] => pus.flatMap(({ lus }) => lus);

export function imsTerminals(link: PlannedLink): string[] {
  const { netname, modename, components, settings } = link;
  if (settings.protocol === 'appc')
    return comment(
      `APPC/IMS has no terminal definitions. Start IMS with APPC=Y, and give APPC/MVS the LU ${netname}.`,
    );
  const compts = Array.from({ length: components }, (_, index): [string, string] => [
    `COMPT${index + 1}`,
    '(SINGLE1,VLVB)',
  ]);
  return [
    ...comment(
      `The COMM macro needs APPLID=${netname}, and a RECANY size of at least ${RU_SIZE + RECANY_OVERHEAD}. ` +
        'OUTBUF has to hold the largest output segment with its headers; raise RUSIZES with it. ' +
        'A component that uses MFS has DPM-Bn in place of VLVB.' +
        (settings.qualifiers || settings.logonData
          ? ' These single-session terminals take no session qualifiers: leave them out of the configuration.'
          : ''),
    ),
    ...macro('', 'TYPE', { UNITYPE: 'LUTYPE6' }),
    ...lusOf(link).flatMap(({ name, recoverable }) => [
      ...macro('', 'TERMINAL', {
        NAME: name,
        SESSION: 1,
        MODETBL: modename,
        OUTBUF: RU_SIZE,
        SEGSIZE: LARGEST_SEGSIZE,
        // An unlogged session has no numbers to agree on, and must not be kept down for that.
        OPTIONS: `(TRANRESP,${recoverable ? 'SYNCSESS' : 'FORCSESS'})`,
        ...Object.fromEntries(compts),
      }),
      ...macro('', 'NAME', name),
    ]),
  ];
}

/** A dependent LU has one session, so each is a connection of its own. `first` numbers their names. */
export function cicsConnections(link: PlannedLink, first: number): string[] {
  const { protocol } = link.settings;
  return lusOf(link).flatMap(({ name }, index) => {
    const number = (first + index).toString(36).toUpperCase().padStart(3, '0');
    const CONNECTION = `G${number}`;
    const [connection, sessions] =
      protocol === 'appc'
        ? [{ SINGLESESS: 'YES' }, { MODENAME: link.modename, MAXIMUM: '1,0' }]
        : [
            { DATASTREAM: 'USER', RECORDFORMAT: 'U' },
            { SESSNAME: `H${number}`, NETNAMEQ: name, RECEIVECOUNT: 1, BUILDCHAIN: 'YES' },
          ];
    const PROTOCOL = protocol.toUpperCase();
    return [
      ...csdDefine({
        CONNECTION,
        GROUP,
        NETNAME: name,
        ACCESSMETHOD: 'VTAM',
        PROTOCOL,
        ...connection,
        ATTACHSEC: 'LOCAL',
        INSERVICE: 'YES',
      }),
      ...csdDefine({
        SESSIONS: name,
        GROUP,
        CONNECTION,
        PROTOCOL,
        ...sessions,
        SENDSIZE: RU_SIZE,
        RECEIVESIZE: RU_SIZE,
      }),
    ];
  });
}

export function imsConnectMember(settings: Extract<SystemSettings, { protocol: 'imsconnect' }>): string[] {
  const { address, datastore, exit, racf, tls, sessions, recoverableSessions } = settings;
  const ports = [...new Set(address.map(({ port }) => port))].join(',');
  return [
    ...comment(
      `MAXSOC must leave each gateway ${sessions + recoverableSessions} sockets, and one more for each reply queue.` +
        (tls ? ' TLS needs an AT-TLS rule for the port.' : '') +
        (racf ? ` The user ${racf.user} needs access to the transactions.` : ''),
    ),
    `HWS (ID=<name>,RACF=${racf ? 'Y' : 'N'})`,
    `TCPIP (HOSTNAME=<tcpip-job>,PORTID=(${ports}),EXIT=(${EXITS[exit]}))`,
    `DATASTORE (ID=${datastore},GROUP=<xcf-group>,`,
    '  MEMBER=<xcf-member>,TMEMBER=<ims-otma-member>)',
  ];
}
