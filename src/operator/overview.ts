// All that the console refreshes every few seconds, in one answer.
import { z } from 'zod';
import { version } from '../core/package.js';
import type { OperatorContext } from './context.js';
import { backlogSchema, readBacklog } from './backlog.js';
import { systemView, viewOf } from '../systems/connections.js';
import { total, type Counters } from '../telemetry/counters.js';
import { sampleSchema } from './history.js';
import { readinessSchema } from './readiness.js';

const callsRow = z.strictObject({
  service: z.string(),
  system: z.string(),
  outcomes: z.record(z.string(), z.int()),
  p50: z.number().nullable(),
  p99: z.number().nullable(),
});

const calloutsRow = z.strictObject({
  tpipe: z.string(),
  system: z.string(),
  results: z.record(z.string(), z.int()),
  active: z.int(),
  trouble: z.string().optional().describe('Why its callouts are not being fetched'),
});

export const overviewSchema = z.strictObject({
  version: z.string(),
  readiness: readinessSchema,
  redisFailure: z.string().optional(),
  systems: z.array(systemView.extend({ transport: z.string().optional() })),
  calls: z.array(callsRow),
  callouts: z.array(calloutsRow),
  samples: z.array(sampleSchema),
  backlog: backlogSchema.optional(),
});

function callRows({ calls }: Counters): z.output<typeof callsRow>[] {
  return calls.all
    .filter(([, , { outcomes }]) => total(Object.values(outcomes)) > 0)
    .map(([service, system, { outcomes, latencies }]) => ({
      service,
      system,
      outcomes,
      p50: latencies.quantile(0.5),
      p99: latencies.quantile(0.99),
    }));
}

/** With the samples that are later than `since`. */
export async function readOverview(
  gateway: OperatorContext,
  since: number,
): Promise<z.output<typeof overviewSchema>> {
  const backlog = await readBacklog(gateway);
  return {
    version,
    readiness: gateway.readiness(),
    redisFailure: gateway.messaging.health().reason,
    systems: gateway.systems.all.map((system) => ({
      ...viewOf(system),
      transport: 'transport' in system.settings ? String(system.settings.transport) : undefined,
    })),
    calls: callRows(gateway.monitor.counters),
    callouts: gateway.monitor.counters.callouts.all.map(([tpipe, system, counts]) => ({
      tpipe,
      system,
      ...counts,
    })),
    samples: gateway.history.since(since),
    backlog,
  };
}
