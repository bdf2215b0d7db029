// Protected starts through the library: the gateway is in this process, as BullMQ's producer and worker are.
import { Redis } from 'ioredis';
import { startGateway } from '../../src/library.js';
import { alternate } from '../load.js';
import type { Cost, Line, Measurement } from '../report.js';
import { Site } from '../site.js';
import { committedAt, delivered, onlyIms, produce, runJobs, START, timed, until } from '../starts.js';

const SESSIONS = 8;
const BACKLOG_SESSIONS = 64;
const ROUNDS = 4;
const PER_ROUND = 2000;
const WARM_UP = 6000;
const BACKLOGS = [10_000, 100_000] as const;

interface Bench {
  redis: Redis;
  submit: (count: number) => Promise<number[]>;
  /** Resolves when the gateway has noticed. */
  setLink: (up: boolean) => Promise<void>;
}

/** Fails unless the host then has as many messages as were accepted. */
function withGateway<Result>(sessions: number, work: (bench: Bench) => Promise<Result>): Promise<Result> {
  return Site.run(async (site) => {
    const simulator = await site.simulator();
    const [, , config = '', , dataDirectory] = await site.configure(onlyIms(sessions));
    const gateway = await startGateway(config, { port: 0, dataDirectory });
    const redis = new Redis(gateway.redis ?? '', { maxRetriesPerRequest: null });
    let accepted = 0;
    const result = await work({
      redis,
      submit: (count) => produce(count, () => gateway.start(START).then(() => accepted++)),
      async setLink(up) {
        const body = JSON.stringify({ action: up ? 'accept-links' : 'refuse-links' });
        const headers = { 'content-type': 'application/json' };
        await fetch(`${simulator.ready.simulator}/faults`, { method: 'POST', headers, body });
        await until(async () => (await fetch(`${gateway.url}/readyz`)).ok === up);
      },
    }).finally(async () => {
      redis.disconnect();
      await gateway.close();
    });
    const committed = await committedAt(simulator);
    if (committed === accepted) return result;
    throw new Error(`${accepted} starts were accepted, and the host has ${committed}`);
  });
}

function runStarts({ redis, submit }: Bench, count: number): Promise<Measurement> {
  return timed(() => submit(count).finally(() => delivered(redis)));
}

async function throughput(bench: Bench): Promise<Line> {
  const sides = {
    ours: (count: number) => runStarts(bench, count),
    bullmq: (count: number) => runJobs(bench.redis, SESSIONS, count),
  };
  await alternate(sides, 1, (run) => run(WARM_UP));
  const { ours, bullmq } = await alternate(sides, ROUNDS, (run) => run(PER_ROUND));
  return {
    work: `Protected starts delivered, through the library and ${SESSIONS} sessions (times are until accepted)`,
    unit: 'starts',
    ours,
    baseline: { ...bullmq, name: `BullMQ add and process, concurrency ${SESSIONS}` },
    target: 0.5,
  };
}

/** All are queued while the link is down. The wait for it to come back is not counted. */
async function costInBacklog({ redis, submit, setLink }: Bench, count: number): Promise<number> {
  await setLink(false);
  const { rate, times } = await timed(() => submit(count));
  await setLink(true);
  const resumed = performance.now();
  await delivered(redis);
  return 1000 / rate + (performance.now() - resumed) / times.length;
}

async function growth(bench: Bench): Promise<Cost> {
  await runStarts(bench, WARM_UP);
  const [small, large] = [await costInBacklog(bench, BACKLOGS[0]), await costInBacklog(bench, BACKLOGS[1])];
  const backlog = (count: number): string => `in a backlog of ${count.toLocaleString('en')}`;
  return {
    cost: `Queueing and delivering one start ${backlog(BACKLOGS[1])}`,
    unit: 'ms',
    ours: large,
    baseline: { name: backlog(BACKLOGS[0]), value: small },
  };
}

export async function measure(): Promise<(Line | Cost)[]> {
  return [await withGateway(SESSIONS, throughput), await withGateway(BACKLOG_SESSIONS, growth)];
}
