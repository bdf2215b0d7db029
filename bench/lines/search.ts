// A search among 100,000 starts, beside the same search among 10,000.
import { applyLoad } from '../load.js';
import { percentile, type Cost } from '../report.js';
import { Site } from '../site.js';

const COUNTS = [10_000, 100_000] as const;
const ROUNDS = 200;
const KEY = 'order-4711';
/** They wait for an hour, so that no delivery goes on while a search is timed. */
const START = { sysid: 'CICB', transid: 'TALLY', interval: 3_600_000, records: ['PAY 0000012345 TO 4711'] };

/** Each with how many it must find. The start with the key is the oldest, and the only one that is cancelled. */
const SEARCHES = [
  { name: 'by key', query: `key=${KEY}`, count: 1 },
  { name: 'by caller and a rare status', query: 'caller=local&status=cancelled', count: 1 },
  { name: 'for the newest 100', query: 'limit=100', count: 100 },
];

async function fill(site: Site, count: number): Promise<string> {
  const { url = '' } = (await site.gateway(({ systems: { CICB } }) => ({ systems: { CICB } }))).ready;
  const starts = `${url}/v1/starts`;
  const headers = { 'content-type': 'application/json', 'idempotency-key': KEY };
  const first = await fetch(starts, { method: 'POST', headers, body: JSON.stringify(START) });
  await fetch(url + first.headers.get('location'), { method: 'DELETE' });
  const load = { url: starts, body: START, expect: 'queued', calls: count - 1 };
  await applyLoad({ ...load, connections: 64, milliseconds: Infinity });
  return starts;
}

async function time(url: string, count: number): Promise<number> {
  const began = performance.now();
  const { starts } = (await (await fetch(url)).json()) as { starts: unknown[] };
  if (starts.length !== count) throw new Error(`${url} found ${starts.length} starts, not ${count}`);
  return performance.now() - began;
}

export function measure(): Promise<Cost[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const [few, many] = [await fill(site, COUNTS[0]), await fill(site, COUNTS[1])];
    const costs: Cost[] = [];
    for (const { name, query, count } of SEARCHES) {
      const [small, large]: [number[], number[]] = [[], []];
      // They take turns, so that a change in the machine's speed falls on both alike.
      for (let round = 0; round < ROUNDS; round++) {
        small.push(await time(`${few}?${query}`, count));
        large.push(await time(`${many}?${query}`, count));
      }
      costs.push({
        cost: `A search ${name} among ${COUNTS[1].toLocaleString('en')} starts, median`,
        unit: 'ms',
        ours: percentile(large, 0.5),
        baseline: { name: `among ${COUNTS[0].toLocaleString('en')}`, value: percentile(small, 0.5) },
      });
    }
    return costs;
  });
}
