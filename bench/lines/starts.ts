// Protected starts, from the request to the host's commit, beside BullMQ alone on the gateway's own Redis.
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { KEY } from '../../queues/keys.js';
import { startGateway, type RunningGateway } from '../../src/library.js';
import { applyLoad } from '../load.js';
import type { Cost, Line, Measurement } from '../report.js';
import { Site, type SampleConfig } from '../site.js';

const SESSIONS = 8;
const PRODUCERS = 64;
const ROUNDS = 8;
const PER_ROUND = 3000;
const WARM_UP = 10_000;
const BACKLOGS = [10_000, 100_000] as const;
const START = { sysid: 'IMSA', termid: 'TALLY', records: ['PAY 0000012345 TO 4711'] };

type Via = 'the library' | 'HTTP';
/** Resolves with the time that each submission took, once all the work is done. */
type Run = (count: number) => Promise<number[]>;

async function until(done: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await done())) await sleep(5);
}

async function produce(count: number, submit: () => Promise<unknown>): Promise<number[]> {
  const times: number[] = [];
  const producer = async (): Promise<void> => {
    while (times.length < count) {
      const began = performance.now();
      await submit();
      times.push(performance.now() - began);
    }
  };
  await Promise.all(Array.from({ length: PRODUCERS }, producer));
  return times;
}

function onlyIms({ systems: { IMSA } }: SampleConfig): object {
  return { systems: { IMSA: { ...IMSA, recoverableSessions: SESSIONS } }, logLevel: 'error' };
}

/** A gateway in this process, as BullMQ's producer and worker are. */
async function embed(site: Site): Promise<RunningGateway> {
  const args = await site.configure(onlyIms);
  const option = (name: string): string => args[args.indexOf(name) + 1] ?? '';
  return startGateway(option('--config'), { port: 0, dataDirectory: option('--data-dir') });
}

class Bench {
  #accepted = 0;

  private constructor(
    private readonly simulator: string,
    private readonly gateway: string,
    private readonly redis: Redis,
    private readonly library?: RunningGateway,
  ) {}

  /** Fails unless the host then has as many messages as were accepted. */
  static run<Result>(via: Via, work: (bench: Bench) => Promise<Result>): Promise<Result> {
    return Site.run(async (site) => {
      const { simulator = '' } = (await site.simulator()).ready;
      const library = via === 'the library' ? await embed(site) : undefined;
      const { url = '', redis: redisUrl = '' } = library ?? (await site.gateway(onlyIms)).ready;
      const redis = new Redis(redisUrl, { maxRetriesPerRequest: null });
      const bench = new Bench(simulator, url, redis, library);
      const result = await work(bench).finally(async () => {
        redis.disconnect();
        await library?.close();
      });
      const { messages } = (await (await fetch(`${simulator}/tally`)).json()) as { messages: string[] };
      if (messages.length === bench.#accepted) return result;
      throw new Error(`${bench.#accepted} starts were accepted, and the host has ${messages.length}`);
    });
  }

  readonly starts: Run = async (count) => {
    const times = await this.#submit(count);
    await this.#delivered();
    return times;
  };

  /** All are queued while the link is down. The wait for it to come back is not counted. */
  async backlog(count: number): Promise<number> {
    const linkIs = (up: boolean): Promise<void> =>
      until(async () => (await fetch(`${this.gateway}/readyz`)).ok === up);
    await this.#fault('refuse-links');
    await linkIs(false);
    const began = performance.now();
    const { length } = await this.#submit(count);
    const queueing = performance.now() - began;
    await this.#fault('accept-links');
    await linkIs(true);
    const resumed = performance.now();
    await this.#delivered();
    return (queueing + performance.now() - resumed) / length;
  }

  readonly jobs: Run = async (count) => {
    const options = { connection: this.redis };
    const queue = new Queue('baseline', options);
    const worker = new Worker('baseline', () => Promise.resolve(), { ...options, concurrency: SESSIONS });
    let completed = 0;
    worker.on('completed', () => completed++);
    const times = await produce(count, () => queue.add('start', START));
    await until(() => completed === times.length);
    await Promise.all([worker.close(), queue.close()]);
    return times;
  };

  async #submit(calls: number): Promise<number[]> {
    const { library } = this;
    const load = { url: `${this.gateway}/v1/starts`, body: START, expect: 'queued', calls };
    const times = library
      ? await produce(calls, () => library.start(START))
      : (await applyLoad({ ...load, connections: PRODUCERS, milliseconds: Infinity })).times;
    this.#accepted += times.length;
    return times;
  }

  /** It asks seldom while many are left, since the baseline needs no polling to know that it is done. */
  async #delivered(): Promise<void> {
    for (let left; (left = await this.redis.zcard(KEY.ready(START.sysid))) > 0;) await sleep(left / 10);
    await until(async () => (await this.redis.exists(KEY.ready(START.sysid), KEY.sending)) === 0);
  }

  async #fault(action: string): Promise<void> {
    const headers = { 'content-type': 'application/json' };
    await fetch(`${this.simulator}/faults`, { method: 'POST', headers, body: JSON.stringify({ action }) });
  }
}

/** They take turns, so that a change in the machine's speed falls on both alike. The first round warms up. */
async function sideBySide(...runs: [Run, Run]): Promise<Measurement[]> {
  const totals = runs.map((run) => ({ run, milliseconds: 0, times: [] as number[] }));
  for (const run of runs) await run(WARM_UP);
  for (let round = 0; round < ROUNDS; round++) {
    for (const total of totals) {
      const began = performance.now();
      total.times = total.times.concat(await total.run(PER_ROUND));
      total.milliseconds += performance.now() - began;
    }
  }
  return totals.map(({ milliseconds, times }) => ({ rate: (times.length * 1000) / milliseconds, times }));
}

async function throughput(via: Via): Promise<Line> {
  const measured = await Bench.run(via, (bench) => sideBySide(bench.starts, bench.jobs));
  const [ours, bullmq] = measured as [Measurement, Measurement];
  return {
    work: `Protected starts delivered, through ${via} and ${SESSIONS} sessions (times are until accepted)`,
    unit: 'starts',
    ours,
    baseline: { ...bullmq, name: `BullMQ add and process, concurrency ${SESSIONS}` },
    target: 0.5,
  };
}

async function growth(): Promise<Cost> {
  const [small, large] = await Bench.run('the library', async (bench) => {
    await bench.starts(WARM_UP);
    return [await bench.backlog(BACKLOGS[0]), await bench.backlog(BACKLOGS[1])] as const;
  });
  const backlog = (count: number): string => `in a backlog of ${count.toLocaleString('en')}`;
  return {
    cost: `Queueing and delivering one start ${backlog(BACKLOGS[1])}`,
    unit: 'ms',
    ours: large,
    baseline: { name: backlog(BACKLOGS[0]), value: small },
  };
}

export async function measure(): Promise<(Line | Cost)[]> {
  return [await throughput('the library'), await throughput('HTTP'), await growth()];
}
