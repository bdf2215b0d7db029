export interface Measurement {
  /** Units of work in a second. */
  rate: number;
  /** How long each piece of work took, in milliseconds. */
  times: number[];
}

export interface Line {
  work: string;
  unit: string;
  ours: Measurement;
  baseline?: Measurement & { name: string };
  /** The least ratio that we accept. */
  target?: number;
}

/** A cost that is not a rate, so less is better. */
export interface Cost {
  cost: string;
  unit: string;
  ours: number;
  baseline: { name: string; value: number };
}

/** Each file in lines/ is one of these. */
export interface Benchmark {
  measure(): Promise<(Line | Cost)[]>;
}

export function percentile(values: readonly number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * fraction))] ?? NaN;
}

function describe({ rate, times }: Measurement, unit: string): string {
  const [median, slow] = [0.5, 0.99].map((fraction) => Number(percentile(times, fraction).toPrecision(3)));
  return `${Math.round(rate).toLocaleString('en')} ${unit}/s, median ${median} ms, p99 ${slow} ms`;
}

function formatCost({ cost, unit, ours, baseline }: Cost): string {
  const amount = (value: number): string => `${Number(value.toPrecision(3))} ${unit}`;
  return [
    cost,
    `  ours      ${amount(ours)}`,
    `  baseline  ${amount(baseline.value)} (${baseline.name})`,
    `  ratio     ${(ours / baseline.value).toFixed(2)} (less is better)`,
  ].join('\n');
}

export function format(line: Line | Cost): string {
  if ('cost' in line) return formatCost(line);
  const { work, unit, ours, baseline, target } = line;
  const rows = [work, `  ours      ${describe(ours, unit)}`];
  if (baseline) {
    const ratio = ours.rate / baseline.rate;
    const verdict = target === undefined ? '' : ` (target ${target}: ${ratio >= target ? 'met' : 'MISSED'})`;
    rows.push(`  baseline  ${describe(baseline, unit)} (${baseline.name})`);
    rows.push(`  ratio     ${ratio.toFixed(2)}${verdict}`);
  }
  return rows.join('\n');
}
