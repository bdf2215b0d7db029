// What became of the sync point of an LU6.1 last agent. The session's log has it first and then hands it over,
// through Redis, because the session and the unit of work may have gone to different gateways since.
import { KEY } from '../../queues/keys.js';
import type { Store } from '../../queues/store.js';
import type { StsnFinding } from '../syncpoint/index.js';
import { attemptOf } from '../syncpoint/stsn/logged-channel.js';
import type { Verdict } from '../syncpoint/messages/ports.js';
import type { SessionRecovery } from '../syncpoint/stsn/recovery.js';

/** Whoever holds the unit reads it within seconds, unless no gateway runs. */
const KEEP_MS = 24 * 3_600_000;

export async function keepVerdict(store: Store, attempt: string, verdict: Verdict): Promise<void> {
  if (attempt === attemptOf('')) return;
  await store.write({ commands: [['SET', KEY.verdict(attempt), JSON.stringify(verdict), 'PX', KEEP_MS]] });
}

export async function readVerdict(
  store: Store,
  sessions: SessionRecovery,
  session: string,
  branch: string,
  waited: number,
): Promise<StsnFinding> {
  const attempt = attemptOf(branch);
  if (await sessions.holds(session, attempt)) {
    return { reason: `session ${session} to ${sessions.context.sysid} has not restarted yet` };
  }
  const text = await store.call((redis) => redis.get(KEY.verdict(attempt)));
  if (text === null && waited >= KEEP_MS) {
    return { reason: `what STSN showed on session ${session} is no longer known`, final: true };
  }
  // A sync point is in the session's log before it is sent.
  const verdict: Verdict = text === null ? { result: 'unsent' } : (JSON.parse(text) as Verdict);
  if (verdict.result === 'indoubt') return { reason: verdict.reason, final: true };
  return verdict.result === 'delivered' ? 'committed' : 'backed-out';
}
