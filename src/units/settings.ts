import { z } from 'zod';
import { choice, flag, milliseconds } from '../config/fields.js';

const DAY_MS = 24 * 3_600_000;
const ACTIONS = ['backout', 'commit'] as const;
const WAIT = 'WAIT: keep a unit of work that is in doubt until its outcome is known';
const WAITTIME = 'WAITTIME: how long to wait before taking the action; 0 is for ever';
const ACTION = 'ACTION: what to do with a unit of work that does not wait any longer';

export const syncpointSettings = z.strictObject({
  wait: flag.default(true).describe(WAIT),
  waittime: milliseconds.default(0).describe(WAITTIME),
  action: choice(ACTIONS).default('backout').describe(ACTION),
  retention: milliseconds.min(1).default(DAY_MS).describe('How long a caller can ask for an outcome'),
});

export type SyncpointSettings = z.output<typeof syncpointSettings>;

export const beginRequest = z.strictObject({
  wait: z.boolean().optional().describe(WAIT),
  waittime: milliseconds.optional().describe(WAITTIME),
  action: z.enum(ACTIONS).optional().describe(ACTION),
});

export type BeginRequest = z.output<typeof beginRequest>;
