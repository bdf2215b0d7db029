import { sessionNames } from '../../net/session-names.js';
import { comment } from '../cards.js';
import type { SnaDefinitions } from '../definitions.js';
import { racfAdvice, type RacfSettings } from '../racf-users.js';

/** IDENTIFY takes a user on our word, and VERIFY wants a password or a PassTicket. */
export function attachsecOf(racf?: RacfSettings): string | undefined {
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
    imsTerminals: ({ netname }) =>
      comment(
        `APPC/IMS has no terminal definitions. Start IMS with APPC=Y, and give APPC/MVS the LU ${netname}.`,
      ).concat(racfAdvice(settings.racf).flatMap((line) => comment(line))),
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
