import { sessionNames } from '../../net/session-names.js';
import type { SessionPlan } from '../../sna/index.js';
import { comment, macro, type Operands } from '../cards.js';
import {
  RU_SIZE,
  type Application,
  type EeDefinitions,
  type ParallelApplication,
  type SnaDefinitions,
} from '../definitions.js';
import type { Lu61Settings } from './driver.js';

/** What IMS adds to an ISC session's RU in its receive buffer. */
const RECANY_OVERHEAD = 28;
/** Each component's LTERM has the name of its LU, with one of these as the first letter. */
const LTERM_LETTERS = 'LMNO';
const LONGEST_SESSNAME = 4;
const LARGEST_SEGSIZE = 32_000;

function imsPreface(netname: string, more: string): string[] {
  return [
    ...comment(
      `The COMM macro needs APPLID=${netname}, and a RECANY size of at least ${RU_SIZE + RECANY_OVERHEAD}. ` +
        'OUTBUF has to hold the largest output segment with its headers; raise RUSIZES with it. ' +
        `A component that uses MFS has DPM-Bn in place of VLVB.${more}`,
    ),
    ...macro('', 'TYPE', { UNITYPE: 'LUTYPE6' }),
  ];
}

function terminal(own: Operands, components: number, recoverable: boolean): string[] {
  const compts = Array.from({ length: components }, (_, index): [string, string] => [
    `COMPT${index + 1}`,
    '(SINGLE1,VLVB)',
  ]);
  return macro('', 'TERMINAL', {
    ...own,
    OUTBUF: RU_SIZE,
    SEGSIZE: LARGEST_SEGSIZE,
    // An unlogged session has no numbers to agree on, and must not be kept down for that.
    OPTIONS: `(TRANRESP,${recoverable ? 'SYNCSESS' : 'FORCSESS'})`,
    ...Object.fromEntries(compts),
  });
}

/** Without ULC, IMS's editing turns data to upper case. */
function lterms(stem: string, components: number): string[] {
  return [...LTERM_LETTERS.slice(0, components)].flatMap((letter, index) =>
    macro('', 'NAME', `${letter}${stem},COMPT=${index + 1},ICOMPT=${index + 1},EDIT=(NO,ULC)`),
  );
}

function imsTerminals(
  settings: Lu61Settings,
  modename: string,
  { netname, components, lus }: Application,
): string[] {
  const unwanted =
    settings.qualifiers || settings.logonData
      ? ' These single-session terminals take no session qualifiers: leave them out of the configuration.'
      : '';
  return [
    ...imsPreface(netname, unwanted),
    ...lus.flatMap(({ name, recoverable }) => [
      ...terminal({ NAME: name, SESSION: 1, MODETBL: modename }, components, recoverable),
      ...lterms(name.slice(1), components),
    ]),
  ];
}

function parallelTerminal({ netname, components, lu, subpools, lterm }: ParallelApplication): string[] {
  const logged = subpools.filter(({ recoverable }) => recoverable).length;
  const mixed =
    logged > 0 && logged < subpools.length
      ? " SYNCSESS holds for all of a terminal's sessions. If it keeps unlogged ones down, give them a system with another luname."
      : '';
  return [
    ...imsPreface(netname, mixed),
    ...terminal({ NAME: lu, SESSION: subpools.length }, components, logged > 0),
    ...macro('', 'VTAMPOOL'),
    ...subpools.flatMap(({ name }, index) => [
      ...macro('', 'SUBPOOL', { NAME: name }),
      ...lterms(lterm(index + 1), components),
    ]),
  ];
}

/** Over Enterprise Extender the gateway is the primary, so its own qualifier comes first. */
export function parallelSessions(
  settings: Lu61Settings,
): Required<Pick<SessionPlan, 'name' | 'recoverable' | 'qualifiers'>>[] {
  const { sessions, recoverableSessions, qualifiers: { gateway = '', host = '' } = {} } = settings;
  return [true, false].flatMap((recoverable) =>
    sessionNames(recoverable ? recoverableSessions : sessions, recoverable).map((name) => ({
      name,
      recoverable,
      qualifiers: { primary: gateway + name, secondary: host + name },
    })),
  );
}

function cicsConnection({ recordformat }: Lu61Settings): Operands {
  return { PROTOCOL: 'LU61', DATASTREAM: 'USER', RECORDFORMAT: recordformat?.toUpperCase() ?? 'U' };
}

export function lu61EeDefinitions(settings: Lu61Settings): EeDefinitions {
  const sessions = parallelSessions(settings);
  return {
    settings,
    modes: [],
    subpools: sessions.map(({ qualifiers, recoverable }) => ({ name: qualifiers.secondary, recoverable })),
    imsTerminals: parallelTerminal,
    cicsConnection: { ...cicsConnection(settings), ATTACHSEC: 'LOCAL' },
    // CICS is the secondary and the contention winner, which it calls a send session.
    cicsSessions: sessions.map(({ qualifiers }) => ({
      PROTOCOL: 'LU61',
      SESSNAME: qualifiers.secondary,
      NETNAMEQ: qualifiers.primary,
      SENDCOUNT: 1,
      BUILDCHAIN: 'YES',
    })),
    cicsNote: sessions.some(({ qualifiers }) => qualifiers.secondary.length > LONGEST_SESSNAME)
      ? 'The BIND sends these SESSNAMEs, but CICS takes only four characters. Leave qualifiers out of the configuration, and have at most 999 sessions of each kind.'
      : undefined,
  };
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
      connection: cicsConnection(settings),
      sessions: {
        PROTOCOL: 'LU61',
        ...sessionNaming(settings, session, prefix),
        RECEIVECOUNT: 1,
        BUILDCHAIN: 'YES',
      },
    }),
  };
}
