import { sessionNames } from '../../net/session-names.js';
import { comment } from '../cards.js';
import type { SnaDefinitions } from '../definitions.js';

export function appcDefinitions(settings: SnaDefinitions['settings'] & { racf?: unknown }): SnaDefinitions {
  const { modename = 'GWLU62', sessions, recoverableSessions } = settings;
  return {
    settings,
    modename,
    sessions: sessionNames(sessions + recoverableSessions, false),
    imsTerminals: ({ netname }) =>
      comment(
        `APPC/IMS has no terminal definitions. Start IMS with APPC=Y, and give APPC/MVS the LU ${netname}.`,
      ),
    cicsAttributes: () => ({
      connection: {
        PROTOCOL: 'APPC',
        SINGLESESS: 'YES',
        ...(settings.racf !== undefined && { ATTACHSEC: 'VERIFY' }),
      },
      sessions: { PROTOCOL: 'APPC', MODENAME: modename, MAXIMUM: '1,0' },
    }),
  };
}
