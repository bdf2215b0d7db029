import { sessionNames } from '../../net/session-names.js';
import { comment } from '../cards.js';
import type { EeDefinitions, SnaDefinitions } from '../definitions.js';
import { racfAdvice } from '../racf/advice.js';
import type { RacfSettings } from '../racf/settings.js';
import type { AppcSettings } from './driver.js';
import { planModes } from './modes.js';

function imsNotes(netname: string, racf?: RacfSettings): string[] {
  const start = `APPC/IMS has no terminal definitions. Start IMS with APPC=Y, and give APPC/MVS the LU ${netname}.`;
  return [start, ...racfAdvice(racf)].flatMap((line) => comment(line));
}

/** IDENTIFY takes a user on our word, and VERIFY wants a password or a PassTicket. */
function attachsecOf(racf?: RacfSettings): string | undefined {
  return racf && (racf.userFrom && !racf.passticket ? 'IDENTIFY' : 'VERIFY');
}

export function appcDefinitions(
  settings: SnaDefinitions['settings'] & { racf?: RacfSettings },
): SnaDefinitions {
  const { modename = 'GWLU62', sessions, recoverableSessions } = settings;
  return {
    settings,
    modename,
    sessions: sessionNames(sessions + recoverableSessions, false),
    imsTerminals: ({ netname }) => imsNotes(netname, settings.racf),
    cicsAttributes: () => ({
      connection: {
        PROTOCOL: 'APPC',
        SINGLESESS: 'YES',
        ATTACHSEC: attachsecOf(settings.racf),
      },
      sessions: { PROTOCOL: 'APPC', MODENAME: modename, MAXIMUM: '1,0' },
      note: racfAdvice(settings.racf).join(' ') || undefined,
    }),
  };
}

export function appcEeDefinitions(settings: AppcSettings): EeDefinitions {
  const { racf, sessions, recoverableSessions } = settings;
  const { modePlans } = planModes({ ...settings, sessions: sessions + recoverableSessions });
  return {
    settings,
    modes: modePlans.map(({ name }) => name),
    subpools: [],
    imsTerminals: ({ netname }) => imsNotes(netname, racf),
    cicsConnection: { PROTOCOL: 'APPC', SINGLESESS: 'NO', ATTACHSEC: attachsecOf(racf) ?? 'LOCAL' },
    cicsNote: racfAdvice(racf).join(' '),
    // The second number is CICS's own winners.
    cicsSessions: modePlans.map(({ name: MODENAME, maximum, winners }) => ({
      PROTOCOL: 'APPC',
      MODENAME,
      MAXIMUM: `${maximum},${maximum - winners}`,
    })),
  };
}
