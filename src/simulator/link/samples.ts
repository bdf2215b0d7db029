import { account } from './account.js';
import type { Program, ProgramCall } from './program.js';

const DEFAULT_DELAY_MS = 2000;

function reverse({ commarea, containers }: ProgramCall): void {
  commarea.reverse();
  for (const { data } of containers.values()) data.reverse();
}

/** Without the zeros that fill up a COMMAREA. */
function textOf({ commarea, codePage }: ProgramCall): string {
  let end = commarea.length;
  while (end > 0 && commarea[end - 1] === 0) end--;
  return codePage.decode(commarea.subarray(0, end));
}

function tally(call: ProgramCall): void {
  if (call.channel === undefined) call.tally(textOf(call));
  for (const { data } of call.containers.values()) call.tally(call.codePage.decode(data));
}

/** Tallies, ends the unit of work as `end` does, and then abends if its COMMAREA begins ABEND. */
function ending(end: 'syncpoint' | 'rollback'): Program['run'] {
  return async (call) => {
    tally(call);
    await call[end]();
    if (textOf(call).startsWith('ABEND')) call.abend('ASRA');
  };
}

export const SAMPLE_PROGRAMS: readonly Program[] = [
  { program: 'REVERSE', run: reverse },
  { program: 'ABENDER', run: (call) => call.abend('ASRA') },
  { program: 'TALLY', run: tally },
  { program: 'ACCOUNT', run: account },
  {
    program: 'SLOW',
    run: (call) => call.sleep(Number(/^\s*(\d{1,9})(?!\S)/.exec(textOf(call))?.[1] ?? DEFAULT_DELAY_MS)),
  },
  { program: 'COMMITS', run: ending('syncpoint') },
  { program: 'BACKOUT', run: ending('rollback') },
];

/** Defined, but a link to one is PGMIDERR. */
export const DISABLED_PROGRAMS: readonly string[] = ['OFFLINE'];
