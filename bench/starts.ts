// Protected starts, from the request to the host's commit, beside BullMQ alone on the gateway's own Redis.
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { KEY } from '../queues/keys.js';
import type { Child } from './processes.js';
import type { Measurement } from './report.js';
import type { SampleConfig } from './site.js';

const PRODUCERS = 64;
export const START = { sysid: 'IMSA', termid: 'TALLY', records: ['PAY 0000012345 TO 4711'] };

export function onlyIms(recoverableSessions: number): (sample: SampleConfig) => object {
  return ({ systems: { IMSA } }) => ({
    systems: { IMSA: { ...IMSA, recoverableSessions } },
    logLevel: 'error',
  });
}

export async function until(done: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await done())) await sleep(5);
}

/** Resolves with the time that each submission took. */
export async function produce(count: number, submit: () => Promise<unknown>): Promise<number[]> {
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

/** `work` resolves with a time for each piece, once all are done. */
export async function timed(work: () => Promise<number[]>): Promise<Measurement> {
  const began = performance.now();
  const times = await work();
  return { rate: (times.length * 1000) / (performance.now() - began), times };
}

/** It asks seldom while many are left, since the baseline needs no polling to know that it is done. */
export async function delivered(redis: Redis): Promise<void> {
  for (let left; (left = await redis.zcard(KEY.ready(START.sysid))) > 0;) await sleep(left / 20);
  await until(async () => (await redis.exists(KEY.ready(START.sysid), KEY.sending)) === 0);
}

export async function committedAt({ ready }: Child): Promise<number> {
  const { messages } = (await (await fetch(`${ready.simulator}/tally`)).json()) as { messages: string[] };
  return messages.length;
}

export async function runJobs(connection: Redis, concurrency: number, count: number): Promise<Measurement> {
  const queue = new Queue('baseline', { connection });
  const worker = new Worker('baseline', () => Promise.resolve(), { connection, concurrency });
  let completed = 0;
  worker.on('completed', () => completed++);
  await Promise.all([worker.waitUntilReady(), queue.waitUntilReady()]);
  return timed(async () => {
    const times = await produce(count, () => queue.add('start', START));
    await until(() => completed === times.length);
    return times;
  }).finally(() => Promise.all([worker.close(), queue.close()]));
}
