/** Each bucket's bound is this many times the one before, so its middle is within 1% of all that it holds. */
const GROWTH = 1.02;
const LOG_GROWTH = Math.log(GROWTH);
const LEAST_MS = 0.001;

/** Times in milliseconds, kept finely enough for the console. Prometheus's few buckets can be off by two thirds. */
export class Latencies {
  readonly #buckets = new Map<number, number>();

  add(milliseconds: number): void {
    this.#count(Math.round(Math.log(Math.max(milliseconds, LEAST_MS)) / LOG_GROWTH), 1);
  }

  /** Adds the times of another, or with -1 takes them away. */
  merge(other: Latencies, sign: 1 | -1 = 1): this {
    for (const [bucket, count] of other.#buckets) this.#count(bucket, sign * count);
    return this;
  }

  /** The time that this share of the calls did not exceed. Null without a call. */
  quantile(share: number): number | null {
    const buckets = [...this.#buckets].filter(([, count]) => count > 0).sort(([a], [b]) => a - b);
    let rank = share * buckets.reduce((sum, [, count]) => sum + count, 0);
    const found = buckets.find(([, count]) => (rank -= count) <= 0);
    return found ? Number((GROWTH ** found[0]).toPrecision(3)) : null;
  }

  #count(bucket: number, count: number): void {
    this.#buckets.set(bucket, (this.#buckets.get(bucket) ?? 0) + count);
  }
}
