// What every loop that tries again shares: which failures can pass, a line in the log, and a count.
import type { Clock } from './env.js';
import { GatewayError, messageOf, type ErrorKind } from './errors.js';
import type { Logger } from './logger.js';
import { pause } from './waiting.js';

export const RETRY_MS = 100;
/** Thousands of loops may wait for one Redis, so each kind of work is logged only this often. */
const LOG_EVERY_MS = 10_000;
const PASSING: ReadonlySet<ErrorKind> = new Set(['unavailable', 'timeout', 'rate-limited']);

export interface RetryContext {
  clock: Clock;
  logger: Logger;
}

/** The failures of this process, by the work that failed. */
export const failureCounts = new Map<string, { passing: number; lasting: number }>();
const loggedAt = new WeakMap<Logger, Map<string, number>>();

/** An outage, or a refusal by the operating system such as a full disk. Bad data and our own faults stay. */
function canPass(error: unknown): boolean {
  return error instanceof GatewayError
    ? PASSING.has(error.kind)
    : error instanceof Error && 'syscall' in error;
}

/** Counts and logs a failure, and says whether it can pass. `work` follows "cannot", and is a metric's label. */
export function noteFailure({ clock, logger }: RetryContext, work: string, error: unknown): boolean {
  const cause = canPass(error) ? 'passing' : 'lasting';
  const counts = failureCounts.get(work) ?? { passing: 0, lasting: 0 };
  counts[cause]++;
  failureCounts.set(work, counts);

  const times = loggedAt.get(logger) ?? new Map<string, number>();
  loggedAt.set(logger, times);
  const subject = `${cause} ${work}`;
  if (clock.now() - (times.get(subject) ?? -Infinity) >= LOG_EVERY_MS) {
    times.set(subject, clock.now());
    if (cause === 'passing') logger.warn({ work }, `cannot ${work} yet: ${messageOf(error)}`);
    else logger.error({ work, err: error }, `cannot ${work}: ${messageOf(error)}`);
  }
  return cause === 'passing';
}

/** Like `noteFailure`, and then waits before the next attempt if there is a point in one. */
export async function mayRetry(context: RetryContext, work: string, error: unknown): Promise<boolean> {
  if (!noteFailure(context, work, error)) return false;
  await pause(context.clock, RETRY_MS);
  return true;
}

/** True once an attempt works. False if one fails after the need has `ended`, or in a way that cannot pass. */
export async function retryUntil(
  context: RetryContext,
  work: string,
  ended: () => boolean,
  attempt: () => Promise<unknown>,
): Promise<boolean> {
  for (;;) {
    try {
      await attempt();
      return true;
    } catch (error) {
      if (ended() || !(await mayRetry(context, work, error))) return false;
    }
  }
}
