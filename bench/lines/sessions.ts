// With a slow host, the sessions alone should limit the rate.
import { setTimeout as sleep } from 'node:timers/promises';
import { HOST_MS, SLOW_BOOK } from '../phone-book.js';
import type { Child } from '../processes.js';
import type { Line } from '../report.js';
import { lookup, phoneBookOnly, Site } from '../site.js';
import { checkAnswer, runWrk } from '../wrk.js';

const SESSIONS = 1000;
/** More than the sessions, so that a call is waiting whenever one is free. */
const CONNECTIONS = 1200;
const WARM_UP_SECONDS = 5;
const SECONDS = 10;

async function answered({ ready }: Child): Promise<{ count: number; at: number }> {
  const metrics = await (await fetch(`${ready.url}/metrics`)).text();
  const count = /^lu61_http_requests_total\{.*\/v1\/services.*"200".*\} (\d+)/m.exec(metrics)?.[1];
  if (count === undefined) throw new Error('the metrics count no answered call');
  return { count: Number(count), at: performance.now() };
}

/** wrk's own rate would include the time before the first answer. */
async function steadyRate(gateway: Child): Promise<number> {
  await sleep(WARM_UP_SECONDS * 1000);
  const first = await answered(gateway);
  await sleep(SECONDS * 1000);
  const last = await answered(gateway);
  return ((last.count - first.count) * 1000) / (last.at - first.at);
}

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const gateway = await site.gateway((sample) => ({
      ...phoneBookOnly({ sessions: SESSIONS })(sample),
      services: { phonebook: { ...sample.services.phonebook, transaction: SLOW_BOOK } },
    }));
    await checkAnswer(lookup(gateway));
    const load = { seconds: WARM_UP_SECONDS + SECONDS + 1, connections: CONNECTIONS };
    const [{ times }, rate] = await Promise.all([runWrk(site, lookup(gateway), load), steadyRate(gateway)]);
    return [
      {
        work: `1,000 sessions to a host that takes ${HOST_MS} ms`,
        unit: 'calls',
        ours: { rate, times },
        baseline: { rate: (SESSIONS * 1000) / HOST_MS, times: [HOST_MS], name: 'the limit' },
        target: 0.95,
      },
    ];
  });
}
