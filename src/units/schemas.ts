import { z } from 'zod';
import { RESOLUTIONS, type UnitView } from '../syncpoint/index.js';

export const outcomeSchema = z.strictObject({
  id: z.string(),
  outcome: z.enum(['committed', 'backed-out', 'indoubt']),
  reason: z.string().optional().describe('Why it did not commit'),
});

export const unitSchema: z.ZodType<UnitView> = z.strictObject({
  id: z.string(),
  status: z.enum(['open', 'indoubt', 'committed', 'backed-out']),
  since: z.string().describe('When it took that status'),
  reason: z.string().optional().describe('Why it backed out, or what it waits for'),
  forced: z
    .enum(['operator', 'wait', 'waittime'])
    .optional()
    .describe('What decided it without its coordinator'),
  damage: z.string().optional().describe('Heuristic damage: its partners did not all do the same'),
  partners: z.array(
    z.strictObject({
      sysid: z.string(),
      role: z.enum(['coordinator', 'subordinate']),
      branch: z.string().describe("The partner's name for the work"),
      settled: z.boolean().describe('Each end knows what the other did'),
    }),
  ),
});

/** For a viewer: a partner's words can repeat the message. */
export const withoutReason = (view: UnitView): UnitView => ({ ...view, reason: undefined });

export const resolveRequest = z.strictObject({ action: z.enum(RESOLUTIONS) });
