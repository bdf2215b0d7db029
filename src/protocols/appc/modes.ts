// The modes of an APPC system over Enterprise Extender, and the parallel sessions that they give it.
import { z } from 'zod';
import { choice, hostName, refuser } from '../../config/fields.js';
import { DEFAULT_MODE, RESERVED_MODES } from '../../core/link.js';
import { sessionNames } from '../../net/session-names.js';
import type { ModePlan } from '../../sna/index.js';

/** CICS's own limit on MAXIMUM. */
const MOST_SESSIONS = 999;

const mode = z
  .strictObject({
    maximum: z.int().min(1).max(MOST_SESSIONS).describe('The most sessions in this mode'),
    winners: z
      .int()
      .min(0)
      .optional()
      .describe('On how many the gateway is the contention winner; by default all'),
    autoconnect: choice(['winners', 'all'])
      .optional()
      .describe("Which sessions are bound before a caller needs them; by default the gateway's winners"),
  })
  .refine(({ maximum, winners = 0 }) => winners <= maximum, {
    path: ['winners'],
    error: 'expected no more than maximum',
  });

export const modes = z
  .record(hostName, mode)
  .optional()
  .describe('Over Enterprise Extender, the sessions of each mode, in place of sessions');

interface Settings {
  transport: string;
  modes?: z.output<typeof modes>;
  modename?: string;
  sessions: number;
  contention: 'winner' | 'loser';
}

export function checkModes({ transport, modes, modename }: Settings, context: z.RefinementCtx): void {
  if (!modes) return;
  const refuse = refuser(context);
  const names = Object.keys(modes);
  if (transport !== 'ee') refuse(['modes'], 'this needs transport: ee');
  if (names.length === 0) refuse(['modes'], 'expected at least one mode');
  for (const name of names)
    if (RESERVED_MODES.includes(name)) refuse(['modes', name], 'SNA keeps this mode for itself');
  if (modename && !names.includes(modename))
    refuse(['modename'], `expected one of modes: ${names.join(', ')}`);
}

/** Callers that name no mode get `modename`, or else the first mode. Without `modes`, all sessions are kept bound. */
export function planModes(settings: Settings): { modename: string; modePlans: ModePlan[] } {
  const { sessions, contention, modename = Object.keys(settings.modes ?? {})[0] ?? DEFAULT_MODE } = settings;
  const all = Object.entries<z.output<typeof mode>>(
    settings.modes ?? {
      [modename]: { maximum: sessions, winners: contention === 'winner' ? sessions : 0, autoconnect: 'all' },
    },
  );
  const names = sessionNames(
    all.reduce((sum, [, { maximum }]) => sum + maximum, 0),
    false,
  );
  const modePlans = all.map(([name, { maximum, winners = maximum, autoconnect = 'winners' }]) => ({
    name,
    maximum,
    winners,
    autoconnect,
    sessions: names.splice(0, maximum),
  }));
  return { modename, modePlans };
}
