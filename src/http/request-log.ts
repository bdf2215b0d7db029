import type { GatewayError } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { backgroundClock } from '../core/real-clock.js';
import { Timer } from '../core/timer.js';
import type { Gateway } from '../gateway/gateway.js';
import type { AuditLog } from '../security/audit-log.js';
import type { Served } from './dispatcher.js';

function factsOf({ id, route, params, caller, status, error, milliseconds }: Served): object {
  const { condition, outcome, sense } = error ?? {};
  const { method, path } = route;
  return {
    requestId: id,
    caller: caller?.id,
    method,
    route: path,
    // The path of a service's own route holds message data.
    params: route.service === undefined ? params : { name: route.service },
    status,
    condition,
    outcome,
    sense,
    ms: Math.round(milliseconds * 10) / 10,
  };
}

/** Adds which start a request made or met, what an operator decided, and where the request came from. */
function auditFactsOf(served: Served): object {
  const { route, call, answer, error, request } = served;
  return {
    // The literal must not begin with a spread: see `copyWith`.
    requestId: served.id,
    ...factsOf(served),
    startId: error?.extra?.id,
    ...(call && route.audit?.(call)),
    ...answer.audit,
    from: request.socket.remoteAddress,
  };
}

/** What a host or a caller wrote may be message data (DFS555I repeats the input), so it is not logged. */
function causeOf(error: GatewayError): object {
  if (error.kind === 'internal')
    return { stack: error.cause instanceof Error ? error.cause.stack : error.message };
  return error.kind === 'unavailable' || error.kind === 'timeout'
    ? { detail: error.message }
    : { messageId: error.extra?.messageId };
}

/** Writing is synchronous, so an outage under load must not turn every refusal into a line. */
const FAILURES_A_SECOND = 100;

function failureLog(logger: Logger): (served: Served, error: GatewayError) => void {
  let count = 0;
  const endSecond = (): void => {
    const unlogged = count - FAILURES_A_SECOND;
    if (unlogged > 0) logger.warn({ count: unlogged }, 'more requests failed than were logged');
    count = 0;
  };
  return (served, error) => {
    if (count++ === 0) new Timer(backgroundClock).after(1000, endSecond);
    if (count > FAILURES_A_SECOND) return;
    const level = error.kind === 'internal' ? 'error' : 'warn';
    logger[level]({ ...factsOf(served), ...causeOf(error) }, 'request failed');
  };
}

/** Probes and scrapers ask for these paths every few seconds, and they hold no message data. */
const POLLED = new Set(['/metrics', '/console/overview']);

/** Every request is counted. Failures of ours or the host's are logged, and the rest at level debug or in an audit log. */
export function requestLog(
  { logger, monitor }: Pick<Gateway, 'logger' | 'monitor'>,
  { debug, audit }: { debug: boolean; audit?: AuditLog },
): (served: Served) => void {
  const logFailure = failureLog(logger);
  return (served) => {
    const { error, status, route } = served;
    monitor.counters.requests.at(route.path, status).count++;
    if (error && status >= 500) logFailure(served, error);
    else if (debug) logger.debug(factsOf(served), 'request');
    if (audit && route.access !== 'anyone' && (error || !POLLED.has(route.path)))
      audit.add(auditFactsOf(served));
  };
}
