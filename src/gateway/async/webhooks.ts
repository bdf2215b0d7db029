// Posts replies to a URL, signed as the Standard Webhooks specification says.
import { createHmac } from 'node:crypto';
import { replyQueueName } from '../../../queues/keys.js';
import { consume, type Consumer } from '../../../queues/workers.js';
import { messageOf } from '../../core/errors.js';
import type { AsyncContext } from './context.js';
import type { Reply } from './schemas.js';
import type { WebhookSettings } from './settings.js';

const BASE64_SECRET = 'whsec_';
const TRACE_HEADERS = new Set(['traceparent', 'tracestate']);

export function signature(secret: string, id: string, seconds: number, body: string): string {
  const key = secret.startsWith(BASE64_SECRET)
    ? Buffer.from(secret.slice(BASE64_SECRET.length), 'base64')
    : secret;
  return `v1,${createHmac('sha256', key).update(`${id}.${seconds}.${body}`).digest('base64')}`;
}

/** A job's producer wrote these, and one that no header can hold must not stop its reply. */
function traceHeaders({ trace = {} }: Pick<Reply, 'trace'>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(trace).filter(([name, value]) => TRACE_HEADERS.has(name) && /^[ -~]+$/.test(value)),
  );
}

/** Anything but a 2xx fails the job, which BullMQ then tries again. */
export function startWebhook(
  { store, clock }: AsyncContext,
  hook: WebhookSettings,
  secret: string,
): Consumer {
  return consume(
    store,
    replyQueueName(hook.transid, hook.termid),
    hook.concurrency,
    async ({ id = '', data }) => {
      const body = JSON.stringify(data);
      const seconds = Math.floor(clock.now() / 1000);
      const response = await fetch(hook.url, {
        method: 'POST',
        headers: {
          'content-type': 'application/json',
          ...traceHeaders(data as Reply),
          'webhook-id': id,
          'webhook-timestamp': String(seconds),
          'webhook-signature': signature(secret, id, seconds, body),
        },
        body,
        redirect: 'manual',
        signal: AbortSignal.timeout(hook.timeout),
      }).catch((error: Error) => {
        throw new Error(`the webhook did not answer: ${messageOf(error.cause ?? error)}`, { cause: error });
      });
      await response.body?.cancel();
      if (!response.ok) throw new Error(`the webhook answered ${response.status}`);
    },
  );
}
