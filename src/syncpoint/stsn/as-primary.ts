// The primary's half of Set and Test Sequence Numbers, for a gateway that sends the BIND.
import type { LuKind, PrimaryRecovery, PrimaryRestart, StsnResponse } from '../../core/resync.js';
import type { Verdict } from '../messages/ports.js';
import type { SessionLog } from './session-log.js';
import { COLD_START } from './stsn.js';

const NO_LOG: PrimaryRestart = {
  hasNumbers: false,
  bisSent: false,
  secToPri: 0,
  priToSec: 0,
  logMissing: true,
};

/** What became of the sync point that was pending, whose number STSN has tested. */
function verdictOn(pending: number, committed: number, answer?: StsnResponse['priToSec']): Verdict {
  if (pending !== committed && answer?.result === 'positive') return { result: 'delivered' };
  if (answer?.result === 'negative' && answer.value === committed) return { result: 'unsent' };
  return { result: 'indoubt', reason: "the partner's log does not say whether it has the message" };
}

interface Sessions {
  open: (session: string) => Promise<SessionLog>;
  quiesced: (session: string) => void;
  /** The partner has a sync point of ours that our log lacks. */
  behind: (session: string, theirs: number, ours: number) => Promise<void>;
  /** The partner remembers a session of which we have no log. */
  warm: (session: string) => void;
  done: (session: string) => Promise<void>;
}

export function asPrimary({ open, quiesced, behind, warm, done }: Sessions, lu?: LuKind): PrimaryRecovery {
  const logs = new Map<string, SessionLog | undefined>();
  const independent = lu === 'independent';
  return {
    // Numbers that began again after each orderly stop would soon match those of an older copy of the log.
    quiesced: independent ? () => undefined : quiesced,
    async bind(session) {
      const log = await open(session).catch(() => undefined);
      logs.set(session, log);
      if (!log) return NO_LOG;
      const { sent = 0, received = 0, quiesced: bisSent = false } = log.numbers ?? {};
      const hasNumbers = log.numbers !== undefined;
      return { hasNumbers, bisSent, secToPri: received, priToSec: log.pending?.sequence ?? sent };
    },
    // A cold partner takes the pending number as received, and would confirm it if STSN had to be sent again.
    async partnerIsCold(session) {
      const log = logs.get(session);
      if (!log?.pending) return;
      log.setNumbers({ received: 0, ...log.numbers, sent: log.pending.sequence });
      log.conclude(COLD_START);
      await log.save();
    },
    async settle(session, response) {
      const log = logs.get(session);
      logs.delete(session);
      if (!log) return;
      const { sent = 0, received = 0 } = (response && log.numbers) ?? {};
      const pending = log.pending?.sequence;
      // A partner that is cold takes our numbers. One that is not keeps its own for what it has received.
      const theirs = response?.priToSec.result === 'negative' ? response.priToSec.value : (pending ?? sent);
      const unheardOf = independent && response !== undefined && !log.numbers;
      if (unheardOf) warm(session);
      if (unheardOf || (theirs !== sent && theirs !== pending)) await behind(session, theirs, sent);
      if (pending !== undefined) log.conclude(verdictOn(pending, sent, response?.priToSec));
      log.setNumbers({ sent: theirs, received });
      await log.save();
      await done(session);
    },
  };
}
