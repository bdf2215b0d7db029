// Plain numbers in maps. prom-client would build a key from the labels for every call, so it only prints them.
import type { CalloutResult } from '../core/callout.js';
import type { Outcome } from '../core/errors.js';
import { Latencies } from './latencies.js';

/** Upper bounds in milliseconds. One more bucket holds the rest. */
export const LATENCY_BOUNDS: readonly number[] = [
  0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000,
];

type CallOutcome = 'ok' | Outcome;
export type StartEvent = 'accepted' | 'delivered' | 'retried' | 'failed' | 'indoubt';
export type AttachResult = 'ok' | 'failed' | 'indoubt';

/** A value for each pair of labels, made at its first use. */
class Table<Value> {
  readonly #rows = new Map<string, Map<string | number, Value>>();

  constructor(private readonly make: () => Value) {}

  at(row: string, column: string | number): Value {
    let cells = this.#rows.get(row);
    if (!cells) this.#rows.set(row, (cells = new Map<string | number, Value>()));
    let cell = cells.get(column);
    if (!cell) cells.set(column, (cell = this.make()));
    return cell;
  }

  get all(): [row: string, column: string, value: Value][] {
    return [...this.#rows].flatMap(([row, cells]) =>
      [...cells].map(([column, value]): [string, string, Value] => [row, String(column), value]),
    );
  }
}

export class CallCounts {
  readonly outcomes: Record<CallOutcome, number> = {
    ok: 0,
    'not-sent': 0,
    rejected: 0,
    completed: 0,
    unknown: 0,
  };
  readonly buckets = new Float64Array(LATENCY_BOUNDS.length + 1);
  readonly latencies = new Latencies();
  milliseconds = 0;

  add(outcome: CallOutcome, milliseconds: number): void {
    this.outcomes[outcome]++;
    // A refusal takes no time, and would make an outage look fast.
    if (outcome === 'not-sent') return;
    let bucket = 0;
    while (milliseconds > (LATENCY_BOUNDS[bucket] ?? Infinity)) bucket++;
    this.buckets[bucket] = (this.buckets[bucket] ?? 0) + 1;
    this.latencies.add(milliseconds);
    this.milliseconds += milliseconds;
  }
}

export class CalloutCounts {
  readonly results: Record<CalloutResult, number> = {
    ok: 0,
    refused: 0,
    'not-run': 0,
    failed: 0,
    indoubt: 0,
    undelivered: 0,
  };
  active = 0;
  /** Why requests are not being fetched. */
  trouble?: string;
}

/** Every label comes from the configuration or from the code, never from a request, so the tables stay small. */
export class Counters {
  /** By service and system. Raw messages have an empty service. */
  readonly calls = new Table(() => new CallCounts());
  readonly starts = new Table((): Record<StartEvent, number> => ({
    accepted: 0,
    delivered: 0,
    retried: 0,
    failed: 0,
    indoubt: 0,
  }));
  /** By back end or bridge, and the system that attached it. One that reached neither has an empty name. */
  readonly attaches = new Table((): Record<AttachResult, number> => ({ ok: 0, failed: 0, indoubt: 0 }));
  /** By back end and system. */
  readonly callouts = new Table(() => new CalloutCounts());
  /** By system and result. */
  readonly replies = new Table(() => ({ count: 0 }));
  /** By route and status. */
  readonly requests = new Table(() => ({ count: 0 }));
}

export function total(numbers: Iterable<number>): number {
  let sum = 0;
  for (const number of numbers) sum += number;
  return sum;
}
