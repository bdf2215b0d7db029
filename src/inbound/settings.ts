// The keys that back ends and bridges add to the configuration.
import { z } from 'zod';
import { backendSettings } from './backends/settings.js';
import { bridgeSettings, checkBridges } from './bridges/settings.js';
import { ownName, refuser } from '../config/fields.js';
import type { Limits } from '../config/limits.js';
import type { SystemSettings } from '../protocols/index.js';
import { suggestion } from '../config/validate.js';
import { transactionName } from './fields.js';

export const inboundSettings = {
  backends: z
    .record(transactionName, backendSettings)
    .nullish()
    .transform((backends) => backends ?? {})
    .describe('HTTP endpoints that partners can attach, by transaction'),
  bridges: z
    .record(ownName, bridgeSettings)
    .nullish()
    .transform((bridges) => bridges ?? {})
    .describe('Transactions that are passed on from one system to another'),
};

export type InboundSettings = z.output<z.ZodObject<typeof inboundSettings>> & {
  systems: Record<string, SystemSettings>;
  limits: Limits;
};

export function checkInbound(settings: InboundSettings, context: z.RefinementCtx): void {
  const { systems, backends, bridges } = settings;
  const refuse = refuser(context);
  const uses = [
    ...Object.entries(backends).map(([name, { from = [] }]) => ({
      path: ['backends', name, 'from'],
      sysids: from,
    })),
    ...Object.entries(bridges).flatMap(([name, { from, to }]) => [
      { path: ['bridges', name, 'from'], sysids: [from] },
      { path: ['bridges', name, 'to'], sysids: [to] },
    ]),
  ];
  for (const { path, sysids } of uses) {
    const unknown = sysids.find((sysid) => !Object.hasOwn(systems, sysid));
    if (unknown) refuse(path, `no system ${unknown} is defined${suggestion(unknown, Object.keys(systems))}`);
  }
  checkBridges(settings, (path, message) => refuse(['bridges', ...path], message));
}
