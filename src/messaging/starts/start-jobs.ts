// Starts from BullMQ producers: a job on lu61-starts is a START.
import { UnrecoverableError, type Job } from 'bullmq';
import { STARTS_QUEUE } from '../../../queues/keys.js';
import { jobName } from '../../../queues/restored.js';
import { consume, type Consumer } from '../../../queues/workers.js';
import { TRUSTED } from '../../core/caller.js';
import { messageOf, toGatewayError } from '../../core/errors.js';
import { mayRetry, retryUntil } from '../../core/retry.js';
import { countValues, MAX_VALUES } from '../../config/counts.js';
import { validate } from '../../config/validate.js';
import type { MessagingContext } from '../context.js';
import { callerKey, replySchema, startBody, type Accepted } from '../schemas.js';
import type { Starts } from './starts.js';

const jobBody = startBody
  .omit({ uow: true })
  .extend({ idempotencyKey: callerKey.optional(), trace: replySchema.shape.trace });

/** Room for the base64 of a message of the default `maxMessage`. */
const LONGEST_JOB = 32 * 1024 * 1024;

/** Screens a job before it is parsed: one that crashed the process would be retried, and crash the next one too. */
function screen(json = ''): void {
  try {
    if (json.length > LONGEST_JOB)
      throw new Error(`the job's data is over the limit of ${LONGEST_JOB} characters`);
    countValues(json, MAX_VALUES);
  } catch (cause) {
    throw new Error(`${messageOf(cause)} (outcome not-sent)`, { cause });
  }
}

/** BullMQ keeps a finished job for ever unless its producer said otherwise. */
export async function sweepStartJobs({ queues, settings: { starts } }: MessagingContext): Promise<void> {
  await queues.clean(STARTS_QUEUE, 'completed', starts.retention);
  await queues.clean(STARTS_QUEUE, 'failed', starts.deadLetterRetention);
}

/**
 * Jobs are taken one at a time among all instances, since only then is their order the order of their starts.
 * A job that runs twice finds its first start by its key.
 */
export function consumeStartJobs(context: MessagingContext, starts: Starts): Consumer {
  const { store, queues } = context;
  let closed = false;

  const accept = async (job: Job): Promise<Accepted> => {
    const { idempotencyKey, trace, ...request } = validate(jobBody, job.data);
    const ownKey = { idempotencyKey: jobName(job), route: 'job' };
    return starts.start(TRUSTED, request, {
      ...(idempotencyKey === undefined ? ownKey : { idempotencyKey }),
      trace,
      job: jobName(job),
    });
  };

  const process = async (job: Job): Promise<Accepted> => {
    for (;;) {
      try {
        return await accept(job);
      } catch (cause) {
        const { kind, condition, message, safeToRepeat, outcome, extra } = toGatewayError(cause);
        // Failing the job because Redis is away would lose the start, or at best its place in the order.
        if (kind === 'unavailable' && condition === undefined && extra?.id === undefined) {
          if (closed) return new Promise(() => undefined);
          if (await mayRetry(context, 'accept a job as a start', cause)) continue;
        }
        // The reason is all that the job's producer gets.
        const start = typeof extra?.id === 'string' ? `start ${extra.id}, ` : '';
        const reason = `${condition === undefined ? '' : `${condition}: `}${message} (${start}outcome ${outcome})`;
        throw kind === 'unavailable' && safeToRepeat ? new Error(reason) : new UnrecoverableError(reason);
      }
    }
  };

  let consumer: Consumer | undefined;
  const oneAtATime = (): Promise<unknown> =>
    queues.with(STARTS_QUEUE, (queue) => queue.setGlobalConcurrency(1));
  void retryUntil(context, 'open the queue of starts', () => closed || !store.target, oneAtATime).then(() => {
    if (!closed) consumer = consume(store, STARTS_QUEUE, 1, process, { report: context, screen });
  });
  return {
    async close() {
      closed = true;
      await consumer?.close();
    },
  };
}
