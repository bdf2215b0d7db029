// Service calls over Enterprise Extender: beside DLSw, while datagrams are lost, and on many sessions.
import { setTimeout as sleep } from 'node:timers/promises';
import { inTurns } from '../load.js';
import { residentMegabytes, type Child } from '../processes.js';
import type { Cost, Line } from '../report.js';
import { lookup, Site, type SampleConfig } from '../site.js';

const CONNECTIONS = 64;
const LOSS = 0.01;
/** Long enough for V8 to give back what loading needed. */
const IDLE_MS = 15_000;
const SERVICE = 'phonebook-ee';
const unit = 'calls';

const withSessions =
  (sessions: number) =>
  ({ systems, services }: SampleConfig): SampleConfig => ({
    systems: { IMSE: { ...systems.IMSE, sessions } },
    services: { [SERVICE]: services[SERVICE] },
  });

async function loseDatagrams({ ready }: Child): Promise<void> {
  const { ok, status } = await fetch(`${ready.simulator}/faults`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ action: 'lose-datagrams', rate: LOSS }),
  });
  if (!ok) throw new Error(`the simulator refused the fault with ${status}`);
}

/** A fault is the whole simulator's, so the lossy link has a site of its own. */
function rates(): Promise<Line[]> {
  return Site.run((site) =>
    Site.run(async (lossySite) => {
      await site.simulator();
      const gateway = await site.gateway();
      const lossyHost = await lossySite.simulator();
      const lossy = lookup(await lossySite.gateway(), SERVICE);
      await loseDatagrams(lossyHost);
      const targets = { dlsw: lookup(gateway), ee: lookup(gateway, SERVICE), lossy };
      const many = await inTurns(targets, CONNECTIONS);
      const work = 'LU6.1 service call over Enterprise Extender';
      return [
        { work, unit, ours: many.ee, baseline: { ...many.dlsw, name: 'over DLSw' }, target: 0.7 },
        { work: `${work}, at 1% loss`, unit, ours: many.lossy, baseline: { ...many.ee, name: 'no loss' } },
      ];
    }),
  );
}

/** A cost that is linear in the sessions has a ratio of 10 at most. */
function growth(): Promise<(Line | Cost)[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const start = async (sessions: number): Promise<{ child: Child; time: number }> => {
      const began = performance.now();
      return { child: await site.gateway(withSessions(sessions)), time: performance.now() - began };
    };
    const [hundred, thousand] = [await start(100), await start(1000)];
    await sleep(IDLE_MS);
    const name = '100 sessions';
    const what = '1,000 sessions over Enterprise Extender';
    const costs = [
      {
        cost: `Start-up with ${what}`,
        unit: 'ms',
        ours: thousand.time,
        baseline: { name, value: hundred.time },
      },
      {
        cost: `Idle memory with ${what}`,
        unit: 'MB',
        ours: residentMegabytes(thousand.child),
        baseline: { name, value: residentMegabytes(hundred.child) },
      },
    ];
    const targets = { many: lookup(thousand.child, SERVICE), few: lookup(hundred.child, SERVICE) };
    const { many, few } = await inTurns(targets, CONNECTIONS);
    return [...costs, { work: `Calls on ${what}`, unit, ours: many, baseline: { ...few, name } }];
  });
}

export async function measure(): Promise<(Line | Cost)[]> {
  return [...(await rates()), ...(await growth())];
}
