// Posts replies to a URL.
import { replyQueueName } from '../../../queues/keys.js';
import { consume, type Consumer } from '../../../queues/workers.js';
import { wallTime } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { signedPost } from '../../security/signed-post.js';
import type { MessagingContext } from '../context.js';
import type { Reply } from '../schemas.js';
import type { WebhookSettings } from '../settings.js';

const TRACE_HEADERS = new Set(['traceparent', 'tracestate']);

/** A job's producer wrote these, and one that no header can hold must not stop its reply. */
function traceHeaders({ trace = {} }: Pick<Reply, 'trace'>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(trace).filter(([name, value]) => TRACE_HEADERS.has(name) && /^[ -~]+$/.test(value)),
  );
}

/** Anything but a 2xx fails the job, which BullMQ then tries again. */
export function startWebhook(
  { store, clock, logger }: MessagingContext,
  hook: WebhookSettings,
  secret: string,
): Consumer {
  return consume(
    store,
    replyQueueName(hook.transid, hook.termid),
    hook.concurrency,
    async ({ id = '', data }) => {
      const post = {
        id,
        body: JSON.stringify(data),
        now: wallTime(clock),
        headers: traceHeaders(data as Reply),
      };
      const response = await signedPost(hook, secret, post).catch((error: Error) => {
        throw new Error(`the webhook did not answer: ${messageOf(error.cause ?? error)}`, { cause: error });
      });
      await response.body?.cancel();
      if (!response.ok) throw new Error(`the webhook answered ${response.status}`);
      return { lu61Consumer: `the webhook at ${new URL(hook.url).host}` };
    },
    { report: { clock, logger } },
  );
}
