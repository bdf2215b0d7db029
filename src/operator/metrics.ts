// The gateway in Prometheus's format. docs/operate/operations.md lists the metrics.
import { collectDefaultMetrics, Counter, Gauge, Registry, type Metric } from 'prom-client';
import { lostLines } from '../core/lost-lines.js';
import { version } from '../core/package.js';
import { failureCounts } from '../core/retry.js';
import { datagramCounts } from '../sna/index.js';
import type { OperatorContext } from './context.js';
import { readBacklog, type Backlog } from './backlog.js';
import { systemState, systemView, viewOf } from '../systems/connections.js';
import { LATENCY_BOUNDS, type Counters } from '../telemetry/counters.js';
import { blockedSessions } from './readiness.js';

type Labels = Record<string, string>;
type Point = readonly [labels: Labels, value: number];

const SESSION_STATES = systemView.shape.sessions.element.shape.state.options;

/** The process metrics' observers cannot be stopped, so they are made once, at the first scrape. */
let processMetrics: Registry | undefined;

/** One scrape. */
class Page extends Registry {
  add(Kind: typeof Counter | typeof Gauge, name: string, help: string, points: readonly Point[]): void {
    const labelNames = Object.keys(points[0]?.[0] ?? { none: '' });
    const metric: Counter = new Kind({ name: `lu61_${name}`, help, labelNames, registers: [this] });
    for (const [labels, value] of points) metric.inc(labels, value);
  }
}

/** A point for each entry, whose key is the value of `label`. */
function spread(labels: Labels, label: string, values: Readonly<Record<string, number>>): Point[] {
  return Object.entries(values).map(([key, value]) => [{ ...labels, [label]: key }, value]);
}

/** prom-client's histogram takes only single observations, but its registry prints anything of this shape. */
function latencyHistogram({ calls }: Counters): Metric {
  const name = 'lu61_call_duration_seconds';
  const values = calls.all.flatMap(([service, system, { buckets, milliseconds }]) => {
    let count = 0;
    const cumulative = [...buckets].map((inBucket, index) => {
      const bound = LATENCY_BOUNDS[index];
      const le = bound === undefined ? '+Inf' : bound / 1000;
      return { metricName: `${name}_bucket`, labels: { service, system, le }, value: (count += inBucket) };
    });
    return [
      ...cumulative,
      { metricName: `${name}_sum`, labels: { service, system }, value: milliseconds / 1000 },
      { metricName: `${name}_count`, labels: { service, system }, value: count },
    ];
  });
  const help = 'How long the calls that were sent took, with their wait for a session';
  return { name, get: () => ({ name, help, type: 'histogram', values }) } as unknown as Metric;
}

function addCounters(page: Page, counters: Counters): void {
  const calls = counters.calls.all.flatMap(([service, system, { outcomes }]) =>
    spread({ service, system }, 'outcome', outcomes),
  );
  const starts = counters.starts.all.flatMap(([service, system, events]) =>
    spread({ service, system }, 'event', events),
  );
  const attaches = counters.attaches.all.flatMap(([program, system, results]) =>
    spread({ program, system }, 'result', results),
  );
  const replies = counters.replies.all.map(([system, result, { count }]): Point => [
    { system, result },
    count,
  ]);
  const requests = counters.requests.all.map(([route, status, { count }]): Point => [
    { route, status },
    count,
  ]);
  page.add(Counter, 'calls_total', 'Synchronous calls; a failover counts on each system', calls);
  page.registerMetric(latencyHistogram(counters));
  page.add(Counter, 'starts_total', 'Starts that were accepted, and what their attempts came to', starts);
  page.add(Counter, 'attaches_total', 'Conversations that partners began, once they have ended', attaches);
  page.add(Counter, 'replies_total', 'Output from a system that was put into a queue', replies);
  page.add(Counter, 'http_requests_total', 'HTTP requests that were answered', requests);
  const failures = [...failureCounts].flatMap(([work, causes]) => spread({ work }, 'cause', causes));
  page.add(
    Counter,
    'retry_failures_total',
    'Failed attempts at work in the background: a passing cause is retried, and a lasting one needs an operator',
    failures,
  );
  page.add(Counter, 'log_lines_lost_total', 'Lines that could not be written', spread({}, 'log', lostLines));
}

function addCallouts(page: Page, { callouts: { all } }: Counters): void {
  const results = all.flatMap(([program, system, { results }]) =>
    spread({ program, system }, 'result', results),
  );
  const active = all.map(([program, system, { active }]): Point => [{ program, system }, active]);
  const fetching = all.map(([program, system, { trouble }]): Point => [
    { program, system },
    Number(!trouble),
  ]);
  page.add(Counter, 'callouts_total', 'Synchronous callouts of IMS programs, once they have ended', results);
  page.add(Gauge, 'callouts_active', 'Callouts that have been fetched and not yet answered', active);
  page.add(Gauge, 'callouts_fetching', "1 while the tpipe's callouts are being fetched", fetching);
}

function addDatagrams(page: Page): void {
  const { sent, received, resent, ...dropped } = datagramCounts;
  const all = spread({}, 'event', { sent, received, resent });
  page.add(Counter, 'datagrams_total', 'Datagrams of Enterprise Extender', all);
  page.add(
    Counter,
    'datagrams_dropped_total',
    "Datagrams that were foreign (from no partner's address), malformed, or stray (for a connection that is gone)",
    spread({}, 'reason', dropped),
  );
}

function addSystems(page: Page, gateway: OperatorContext): void {
  const views = gateway.systems.all.map(viewOf);
  const states = views.flatMap(({ sysid: system, state: now }) =>
    systemState.options.map((state): Point => [{ system, state }, Number(state === now)]),
  );
  const sessions = views.flatMap(({ sysid: system, sessions }) =>
    SESSION_STATES.map((state): Point => [
      { system, state },
      sessions.filter((session) => session.state === state).length,
    ]),
  );
  const waiting = views.map(({ sysid: system, waiting }): Point => [{ system }, waiting]);
  page.add(Gauge, 'system_state', '1 for the state that the system is in', states);
  page.add(Gauge, 'sessions', 'Sessions in each state', sessions);
  const blocked = gateway.systems.all.map((system): Point => [
    { system: system.name },
    blockedSessions(system).length,
  ]);
  page.add(Gauge, 'sessions_blocked', 'Sessions that output over maxMessage keeps down', blocked);
  page.add(Gauge, 'session_waiters', 'Callers that wait for a session', waiting);
}

function addBacklog(
  page: Page,
  { indoubt, deadLetters, units, queued, queues, unlistedQueues }: Backlog,
): void {
  const jobs = queues.flatMap(({ name: queue, jobs }) => spread({ queue }, 'state', jobs));
  page.add(
    Gauge,
    'starts_queued',
    'Starts that are due and wait for a session',
    spread({}, 'system', queued),
  );
  page.add(Gauge, 'starts_indoubt', 'Starts that the host may or may not have', [[{}, indoubt]]);
  page.add(Gauge, 'starts_dead', 'Starts that are dead letters', [[{}, deadLetters]]);
  page.add(
    Gauge,
    'uows',
    'Units of work that are in doubt, damaged, or decided but unsettled with a partner',
    spread({}, 'state', units),
  );
  page.add(Gauge, 'queue_jobs', 'Jobs in each queue', jobs);
  page.add(Gauge, 'queues_unlisted', 'Queues beyond those in lu61_queue_jobs', [[{}, unlistedQueues]]);
}

/** A series that is there from the start, at 0, lets `increase` see its first event. */
function declareSeries({ services, systems, monitor: { counters } }: OperatorContext): void {
  for (const { name } of systems.all)
    for (const table of [counters.calls, counters.starts]) table.at('', name);
  for (const { name, mode, settings } of services.all) {
    const table = mode.asynchronous ? counters.starts : counters.calls;
    for (const system of settings.system) table.at(name, system);
  }
}

export async function metricsText(gateway: OperatorContext): Promise<string> {
  if (!processMetrics) collectDefaultMetrics({ register: (processMetrics = new Registry()) });
  const backlog = await readBacklog(gateway);
  const page = new Page();
  declareSeries(gateway);
  page.add(Gauge, 'info', "The gateway's version", [[{ version }, 1]]);
  page.add(Gauge, 'ready', '1 if /readyz answers 200', [[{}, Number(gateway.readiness().ready)]]);
  page.add(Gauge, 'redis_up', '1 if Redis answers', [[{}, Number(backlog !== undefined)]]);
  page.add(Gauge, 'redis_memory_ratio', "The share of Redis's maxmemory that is in use", [
    [{}, gateway.messaging.context.room.share],
  ]);
  page.add(Gauge, 'starts_restored', 'Starts in doubt because the store went back in time', [
    [{}, gateway.messaging.context.guard.restored?.starts ?? 0],
  ]);
  addCounters(page, gateway.monitor.counters);
  addCallouts(page, gateway.monitor.counters);
  addDatagrams(page);
  addSystems(page, gateway);
  if (backlog) addBacklog(page, backlog);
  return Registry.merge([page, processMetrics]).metrics();
}
