// Posts replies to a URL.
import { DelayedError, UnrecoverableError, type Job } from 'bullmq';
import { replyQueueName } from '../../../queues/keys.js';
import { consume, type Consumer } from '../../../queues/workers.js';
import { wallTime } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { signedPost } from '../../security/signed-post.js';
import type { MessagingContext } from '../context.js';
import type { Reply } from '../schemas.js';
import type { WebhookSettings } from '../settings.js';

const GONE = 410;
const LONGEST_PAUSE_MS = 24 * 3_600_000;
const TRACE_HEADERS = new Set(['traceparent', 'tracestate']);

/** A job's producer wrote these, and one that no header can hold must not stop its reply. */
function traceHeaders({ trace = {} }: Pick<Reply, 'trace'>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(trace).filter(([name, value]) => TRACE_HEADERS.has(name) && /^[ -~]+$/.test(value)),
  );
}

/** `Retry-After` is seconds or a date. Zero if it is neither. */
function pauseOf({ headers }: Response, now: number): number {
  const text = headers.get('retry-after') ?? '';
  const pause = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now;
  return pause > 0 ? Math.min(pause, LONGEST_PAUSE_MS) : 0;
}

/** BullMQ works out the wait from the job in hand, once it has failed. */
function retryAfter(job: Job, pause: number): void {
  const { backoff } = job.opts;
  const usual = typeof backoff === 'object' ? (backoff.delay ?? 0) * 2 ** job.attemptsMade : 0;
  if (pause > usual) job.opts.backoff = { type: 'fixed', delay: pause };
}

/**
 * Anything but a 2xx fails the job, which BullMQ then tries again. `Retry-After` holds back every reply, and 410 stops
 * the webhook: the others stay in their queue, and use no attempt.
 */
export function startWebhook(
  { store, clock, logger }: MessagingContext,
  hook: WebhookSettings,
  secret: string,
): Consumer {
  const queue = replyQueueName(hook.transid, hook.termid);
  let pausedUntil = 0;
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= consumer.close());
  let isGone = false;
  const deliver = async (job: Job, token?: string): Promise<object> => {
    const { id = '', data } = job as Job<Reply>;
    const now = wallTime(clock);
    if (isGone || now < pausedUntil) {
      await job.moveToDelayed(Math.max(now, pausedUntil), token);
      throw new DelayedError();
    }
    const post = { id, body: JSON.stringify(data), now, headers: traceHeaders(data) };
    const response = await signedPost(hook, secret, post).catch((error: Error) => {
      throw new Error(`the webhook did not answer: ${messageOf(error.cause ?? error)}`, { cause: error });
    });
    await response.body?.cancel();
    if (response.ok) return { lu61Consumer: `the webhook at ${new URL(hook.url).host}` };
    const failure = `the webhook answered ${response.status}`;
    if (response.status === GONE) {
      if (!isGone) logger.error({ queue }, `${failure}, and gets no more replies until the gateway restarts`);
      isGone = true;
      void stop();
      throw new UnrecoverableError(failure);
    }
    const pause = pauseOf(response, wallTime(clock));
    if (pause > 0) pausedUntil = Math.max(pausedUntil, Math.ceil(wallTime(clock) + pause));
    retryAfter(job, pause);
    throw new Error(failure);
  };
  const consumer = consume(store, queue, hook.concurrency, deliver, { report: { clock, logger } });
  return { close: stop };
}
