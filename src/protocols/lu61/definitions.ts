import { sessionNames } from '../../net/session-names.js';
import { comment, macro, type Operands } from '../cards.js';
import { RU_SIZE, type Application, type SnaDefinitions } from '../definitions.js';
import type { Lu61Settings } from './driver.js';

/** What IMS adds to an ISC session's RU in its receive buffer. */
const RECANY_OVERHEAD = 28;
/** Each component's LTERM has the name of its LU, with one of these as the first letter. */
const LTERM_LETTERS = 'LMNO';
const LONGEST_SESSNAME = 4;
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
      // Without ULC, IMS's editing turns data to upper case.
      ...compts.flatMap((_, index) =>
        macro(
          '',
          'NAME',
          `${LTERM_LETTERS[index]}${name.slice(1)},COMPT=${index + 1},ICOMPT=${index + 1},EDIT=(NO,ULC)`,
        ),
      ),
    ]),
  ];
}

/** The pair that a session logs on with, if any. */
export function qualifiersOf(
  { qualifiers }: Lu61Settings,
  session: string,
): { primary: string; secondary: string } | undefined {
  return qualifiers && { primary: qualifiers.host + session, secondary: qualifiers.gateway + session };
}

/** A session that logs on without qualifiers is named by CICS, from a prefix. */
function sessionNaming(settings: Lu61Settings, session: string, prefix: string): Operands {
  const pair = qualifiersOf(settings, session);
  return pair ? { SESSNAME: pair.primary, NETNAMEQ: pair.secondary } : { RECEIVEPFX: prefix };
}

export function lu61Definitions(settings: Lu61Settings): SnaDefinitions {
  const { modename = 'GWLU61', sessions, recoverableSessions } = settings;
  return {
    settings,
    modename,
    sessions: [...sessionNames(recoverableSessions, true), ...sessionNames(sessions, false)],
    imsTerminals: (application) => imsTerminals(settings, modename, application),
    cicsAttributes: ({ session }, prefix) => ({
      note:
        (qualifiersOf(settings, session)?.primary.length ?? 0) > LONGEST_SESSNAME
          ? 'The logon sends this SESSNAME, but CICS takes only four characters. Leave qualifiers out of the configuration.'
          : undefined,
      connection: {
        PROTOCOL: 'LU61',
        DATASTREAM: 'USER',
        RECORDFORMAT: settings.recordformat?.toUpperCase() ?? 'U',
      },
      sessions: {
        PROTOCOL: 'LU61',
        ...sessionNaming(settings, session, prefix),
        RECEIVECOUNT: 1,
        BUILDCHAIN: 'YES',
      },
    }),
  };
}
