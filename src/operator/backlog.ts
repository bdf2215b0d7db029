// What waits in Redis. Every instance that shares it reports the same.
import { z } from 'zod';
import { STARTS_QUEUE, UNROUTED_QUEUE } from '../../queues/keys.js';
import { GatewayError } from '../core/errors.js';
import type { MessagingContext } from '../messaging/context.js';
import type { OperatorContext } from './context.js';

/** Callers and hosts choose the names of queues, so there may be any number of them. */
const MOST_QUEUES = 100;

const jobCounts = z.strictObject({ waiting: z.int(), active: z.int(), delayed: z.int(), failed: z.int() });

export const backlogSchema = z.strictObject({
  indoubt: z.int(),
  deadLetters: z.int().describe('Of starts. Those of replies are the failed jobs'),
  units: z.strictObject({ indoubt: z.int(), damaged: z.int(), unsettled: z.int() }),
  queued: z.record(z.string(), z.int()).describe('The starts that are due and wait for a session, by system'),
  queues: z.array(z.strictObject({ name: z.string(), jobs: jobCounts })),
  unlistedQueues: z.int(),
});

export type Backlog = z.output<typeof backlogSchema>;

/** The gateway's own two come first, and those of single terminals last. */
export async function listQueues({
  queues,
}: MessagingContext): Promise<{ names: string[]; unlisted: number }> {
  const replies = (await queues.names()).sort((a, b) => a.split('-').length - b.split('-').length);
  const names = [...new Set([STARTS_QUEUE, UNROUTED_QUEUE, ...replies])];
  return { names: names.slice(0, MOST_QUEUES), unlisted: Math.max(0, names.length - MOST_QUEUES) };
}

async function jobsIn({ queues }: MessagingContext, name: string): Promise<Backlog['queues'][number]> {
  const counts = await queues.with(name, (queue) =>
    queue.getJobCounts('waiting', 'active', 'delayed', 'failed'),
  );
  const { waiting = 0, active = 0, delayed = 0, failed = 0 } = counts;
  return { name, jobs: { waiting, active, delayed, failed } };
}

function countUnits(troubled: readonly { status: string; damage?: string }[]): Backlog['units'] {
  const counts = { indoubt: 0, damaged: 0, unsettled: 0 };
  for (const { status, damage } of troubled)
    counts[damage ? 'damaged' : status === 'indoubt' ? status : 'unsettled']++;
  return counts;
}

/** Undefined while Redis is away, since zeros would say that all is well. */
export async function readBacklog({
  messaging: { context },
  systems,
  units,
}: OperatorContext): Promise<Backlog | undefined> {
  try {
    const { names, unlisted } = await listQueues(context);
    const [{ indoubt, deadLetters }, troubled, queued, queues] = await Promise.all([
      context.starts.counts(),
      units.list(),
      Promise.all(systems.all.map(async ({ name }) => [name, await context.starts.backlog(name)] as const)),
      Promise.all(names.map((name) => jobsIn(context, name))),
    ]);
    return {
      indoubt,
      deadLetters,
      units: countUnits(troubled),
      queued: Object.fromEntries(queued),
      queues,
      unlistedQueues: unlisted,
    };
  } catch (error) {
    if (error instanceof GatewayError && error.kind === 'unavailable') return undefined;
    throw error;
  }
}
