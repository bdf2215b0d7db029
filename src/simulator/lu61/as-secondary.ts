// An LU6.1 session that an independent LU binds. The host keeps the same log, and answers STSN in place of sending it.
import type { SecondaryRecovery } from '../../core/resync.js';
import type { Terminal } from './terminal.js';

export function asSecondary(terminalOf: (session: string) => Terminal, logged: boolean): SecondaryRecovery {
  let primaryCold = false;
  return {
    async bind(session, primary) {
      primaryCold = !primary.hasNumbers;
      const { hasNumbers, bisSent, inBracket } = await terminalOf(session).bind();
      return { hasNumbers: logged && hasNumbers, bisSent, inBracket };
    },
    stsn: (session, request) => terminalOf(session).sessionLog.answerStsn(logged, request, primaryCold),
    async started(session, resynchronised) {
      const terminal = terminalOf(session);
      if (resynchronised) terminal.resynchronised();
      else await terminal.settle(undefined);
    },
    quiesced: (session) => terminalOf(session).quiesced(),
  };
}
