// Protected starts over HTTP, on several numbers of sessions. The target is for the number that delivers most.
import { Redis } from 'ioredis';
import { alternate } from '../load.js';
import type { Line, Measurement } from '../report.js';
import { Site } from '../site.js';
import { committedAt, delivered, onlyIms, runJobs, START } from '../starts.js';
import { CONNECTIONS, runWrk } from '../wrk.js';

const SESSIONS = [8, 64, 200];
const ROUNDS = 2;
const WARM_UP_ROUNDS = 2;
const JOBS_PER_ROUND = 4000;

function onSessions(sessions: number): Promise<Line> {
  return Site.run(async (site) => {
    const simulator = await site.simulator();
    const { ready } = await site.gateway(onlyIms(sessions));
    const redis = new Redis(ready.redis ?? '', { maxRetriesPerRequest: null });
    const starts = async (): Promise<Measurement> => {
      const before = await committedAt(simulator);
      const began = performance.now();
      const target = { url: `${ready.url}/v1/starts`, body: START, expect: 'queued' };
      const { answers, times } = await runWrk(site, target, { seconds: 1 });
      await delivered(redis);
      const elapsed = performance.now() - began;
      const committed = (await committedAt(simulator)) - before;
      // wrk leaves without the answers to its last requests.
      if (committed < answers || committed > answers + CONNECTIONS)
        throw new Error(`${answers} starts were accepted, and the host has ${committed}`);
      return { rate: (committed * 1000) / elapsed, times };
    };
    const sides = { ours: starts, bullmq: () => runJobs(redis, sessions, JOBS_PER_ROUND) };
    try {
      await alternate(sides, WARM_UP_ROUNDS, (run) => run());
      const { ours, bullmq } = await alternate(sides, ROUNDS, (run) => run());
      return {
        work: `Protected starts delivered, through HTTP and ${sessions} sessions (times are until accepted)`,
        unit: 'starts',
        ours,
        baseline: { ...bullmq, name: `BullMQ add and process, concurrency ${sessions}` },
      };
    } finally {
      redis.disconnect();
    }
  });
}

export async function measure(): Promise<Line[]> {
  const lines: Line[] = [];
  for (const sessions of SESSIONS) lines.push(await onSessions(sessions));
  const best = Math.max(...lines.map(({ ours }) => ours.rate));
  return lines.map((line) => (line.ours.rate === best ? { ...line, target: 0.8 } : line));
}
