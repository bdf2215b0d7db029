import { z } from 'zod';
import type { Clock } from '../core/env.js';
import { Timer } from '../core/timer.js';
import { total, type Counters } from '../telemetry/counters.js';
import { Latencies } from '../telemetry/latencies.js';

const SAMPLE_MS = 2000;
/** An hour, so that an operator who has been woken can still see how it began. */
const SAMPLES_KEPT = 1800;

/** Rates are per second since the sample before, and latencies in milliseconds. */
export const sampleSchema = z.strictObject({
  time: z.int(),
  calls: z.number(),
  failures: z.number(),
  starts: z.number(),
  replies: z.number(),
  p50: z.number().nullable(),
  p99: z.number().nullable(),
});

type Sample = z.output<typeof sampleSchema>;

interface Totals {
  time: number;
  calls: number;
  ok: number;
  starts: number;
  replies: number;
  latencies: Latencies;
}

function totalsOf(counters: Counters): Totals {
  const calls = counters.calls.all.map(([, , counts]) => counts);
  return {
    time: Date.now(),
    calls: total(calls.flatMap(({ outcomes }) => Object.values(outcomes))),
    ok: total(calls.map(({ outcomes }) => outcomes.ok)),
    starts: total(counters.starts.all.map(([, , { accepted }]) => accepted)),
    replies: total(counters.replies.all.map(([, , { count }]) => count)),
    latencies: calls.reduce((all, { latencies }) => all.merge(latencies), new Latencies()),
  };
}

/** The recent rates and latency, for the console's charts. */
export class History {
  readonly #samples: Sample[] = [];
  readonly #timer: Timer;
  #before: Totals;

  constructor(
    private readonly counters: Counters,
    clock: Clock,
  ) {
    this.#before = totalsOf(counters);
    this.#timer = new Timer(clock).every(SAMPLE_MS, () => this.#sample());
  }

  since(time: number): Sample[] {
    return this.#samples.filter((sample) => sample.time > time);
  }

  close(): void {
    this.#timer.clear();
  }

  #sample(): void {
    const before = this.#before;
    const now = (this.#before = totalsOf(this.counters));
    if (now.time <= before.time) return;
    const rate = (count: number): number => Number(((count * 1000) / (now.time - before.time)).toFixed(2));
    const latencies = new Latencies().merge(now.latencies).merge(before.latencies, -1);
    this.#samples.push({
      time: now.time,
      calls: rate(now.calls - before.calls),
      failures: rate(now.calls - before.calls - (now.ok - before.ok)),
      starts: rate(now.starts - before.starts),
      replies: rate(now.replies - before.replies),
      p50: latencies.quantile(0.5),
      p99: latencies.quantile(0.99),
    });
    if (this.#samples.length > SAMPLES_KEPT) this.#samples.shift();
  }
}
