import { sessionNames } from '../../net/session-names.js';
import { comment, macro } from '../cards.js';
import { RU_SIZE, type Application, type SnaDefinitions } from '../definitions.js';
import type { Lu61Settings } from './driver.js';

/** What IMS adds to an RU in its receive buffer. */
const RECANY_OVERHEAD = 22;
const LARGEST_SEGSIZE = 32_000;

function imsTerminals(
  settings: Lu61Settings,
  modename: string,
  { netname, components, lus }: Application,
): string[] {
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
    ...lus.flatMap(({ name, recoverable }) => [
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

export function lu61Definitions(settings: Lu61Settings): SnaDefinitions {
  const { modename = 'GWLU61', sessions, recoverableSessions } = settings;
  return {
    settings,
    modename,
    sessions: [...sessionNames(recoverableSessions, true), ...sessionNames(sessions, false)],
    imsTerminals: (application) => imsTerminals(settings, modename, application),
    cicsAttributes: (NETNAMEQ, SESSNAME) => ({
      connection: {
        PROTOCOL: 'LU61',
        DATASTREAM: 'USER',
        RECORDFORMAT: settings.recordformat?.toUpperCase() ?? 'U',
      },
      sessions: { PROTOCOL: 'LU61', SESSNAME, NETNAMEQ, RECEIVECOUNT: 1, BUILDCHAIN: 'YES' },
    }),
  };
}
