// Protected starts, from the HTTP request to the host's commit, beside BullMQ alone on the gateway's own Redis.
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { KEY } from '../../queues/keys.js';
import { applyLoad } from '../load.js';
import type { Cost, Line, Measurement } from '../report.js';
import { Site } from '../site.js';

const SESSIONS = 8;
const PRODUCERS = 64;
const ROUNDS = 4;
const PER_ROUND = 5000;
const BACKLOGS = [10_000, 100_000] as const;
const START = { sysid: 'IMSA', termid: 'TALLY', records: ['PAY 0000012345 TO 4711'] };

/** Resolves with the time that each submission took, once all the work is done. */
type Run = (count: number) => Promise<number[]>;

async function until(done: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await done())) await sleep(5);
}

class Bench {
  #accepted = 0;

  private constructor(
    private readonly simulator: string,
    private readonly gateway: string,
    private readonly redis: Redis,
  ) {}

  /** Fails unless the host then has as many messages as were accepted. */
  static run<Result>(work: (bench: Bench) => Promise<Result>): Promise<Result> {
    return Site.run(async (site) => {
      const { simulator = '' } = (await site.simulator()).ready;
      const { ready } = await site.gateway(({ systems: { IMSA } }) => ({
        systems: { IMSA: { ...IMSA, recoverableSessions: SESSIONS } },
      }));
      const redis = new Redis(ready.redis ?? '', { maxRetriesPerRequest: null });
      const bench = new Bench(simulator, ready.url ?? '', redis);
      const result = await work(bench).finally(() => redis.disconnect());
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
    const times: number[] = [];
    let completed = 0;
    worker.on('completed', () => completed++);
    const produce = async (): Promise<void> => {
      while (times.length < count) {
        const began = performance.now();
        await queue.add('start', START);
        times.push(performance.now() - began);
      }
    };
    await Promise.all(Array.from({ length: PRODUCERS }, produce));
    await until(() => completed === times.length);
    await Promise.all([worker.close(), queue.close()]);
    return times;
  };

  async #submit(calls: number): Promise<number[]> {
    const target = { url: `${this.gateway}/v1/starts`, body: START, expect: 'queued' };
    const { times } = await applyLoad({ ...target, connections: PRODUCERS, milliseconds: Infinity, calls });
    this.#accepted += times.length;
    return times;
  }

  #delivered(): Promise<void> {
    return until(async () => (await this.redis.exists(KEY.ready(START.sysid), KEY.sending)) === 0);
  }

  async #fault(action: string): Promise<void> {
    const headers = { 'content-type': 'application/json' };
    await fetch(`${this.simulator}/faults`, { method: 'POST', headers, body: JSON.stringify({ action }) });
  }
}

/** They take turns, so that a change in the machine's speed falls on both alike. The first round warms up. */
async function sideBySide(...runs: [Run, Run]): Promise<Measurement[]> {
  const totals = runs.map((run) => ({ run, milliseconds: 0, times: [] as number[] }));
  for (const run of runs) await run(PER_ROUND);
  for (let round = 0; round < ROUNDS; round++) {
    for (const total of totals) {
      const began = performance.now();
      total.times = total.times.concat(await total.run(PER_ROUND));
      total.milliseconds += performance.now() - began;
    }
  }
  return totals.map(({ milliseconds, times }) => ({ rate: (times.length * 1000) / milliseconds, times }));
}

export async function measure(): Promise<(Line | Cost)[]> {
  const [ours, bullmq] = (await Bench.run((bench) => sideBySide(bench.starts, bench.jobs))) as [Measurement, Measurement];
  const [small, large] = await Bench.run(async (bench) => {
    await bench.starts(PER_ROUND);
    return [await bench.backlog(BACKLOGS[0]), await bench.backlog(BACKLOGS[1])] as const;
  });
  const backlog = (count: number): string => `a backlog of ${count.toLocaleString('en')}`;
  return [
    {
      work: `Protected starts delivered, over HTTP and ${SESSIONS} sessions (times are until the 202)`,
      unit: 'starts',
      ours,
      baseline: { ...bullmq, name: `BullMQ add and process, concurrency ${SESSIONS}` },
      target: 0.5,
    },
    {
      cost: `Queueing and delivering one start of ${backlog(BACKLOGS[1])}`,
      unit: 'ms',
      ours: large,
      baseline: { name: `of ${backlog(BACKLOGS[0])}`, value: small },
    },
  ];
}
