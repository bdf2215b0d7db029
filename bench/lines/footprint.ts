// What a gateway costs before it does any work, and how that grows with its sessions.
import { setTimeout as sleep } from 'node:timers/promises';
import { inTurns } from '../load.js';
import { residentMegabytes, startLu61, type Child } from '../processes.js';
import { percentile, type Cost, type Line } from '../report.js';
import { lookup, phoneBookOnly, Site, type SampleConfig } from '../site.js';

const STARTS = 3;
/** Long enough for V8 to give back what loading needed. */
const IDLE_MS = 15_000;

/** The median time to be ready, and the last of the processes, still running. */
async function startRepeatedly(start: () => Promise<Child>): Promise<{ time: number; child: Child }> {
  const times: number[] = [];
  for (;;) {
    const began = performance.now();
    const child = await start();
    if (times.push(performance.now() - began) === STARTS) return { time: percentile(times, 0.5), child };
    await child.stop();
  }
}

export function measure(): Promise<(Line | Cost)[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const gateway = async (change?: (sample: SampleConfig) => object): ReturnType<typeof startRepeatedly> => {
      const command = await site.configure(change);
      return startRepeatedly(() => site.keep(startLu61(...command)));
    };
    const express = await startRepeatedly(() => site.express());
    const sample = await gateway();
    const hundred = await gateway(phoneBookOnly({ sessions: 100 }));
    const thousand = await gateway(phoneBookOnly({ sessions: 1000 }));
    await sleep(IDLE_MS);
    const costs = (what: string, ours: typeof sample, other: typeof sample, name: string): Cost[] => [
      { cost: `Start-up ${what}`, unit: 'ms', ours: ours.time, baseline: { name, value: other.time } },
      {
        cost: `Idle memory ${what}`,
        unit: 'MB',
        ours: residentMegabytes(ours.child),
        baseline: { name, value: residentMegabytes(other.child) },
      },
    ];
    const idle = [
      ...costs('of the sample gateway', sample, express, 'express JSON echo'),
      ...costs('with 1,000 sessions', thousand, hundred, '100 sessions'),
    ];
    const { many, few } = await inTurns({ many: lookup(thousand.child), few: lookup(hundred.child) }, 64);
    return [
      ...idle,
      {
        work: 'Calls on 1,000 sessions',
        unit: 'calls',
        ours: many,
        baseline: { ...few, name: '100 sessions' },
      },
    ];
  });
}
