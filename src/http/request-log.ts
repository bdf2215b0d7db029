import type { GatewayError } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import type { Served } from './dispatcher.js';

function factsOf({ id, route, params, caller, status, error, milliseconds }: Served): object {
  const { condition, outcome, sense } = error ?? {};
  const { method, path } = route;
  return {
    requestId: id,
    caller: caller?.id,
    method,
    route: path,
    params,
    status,
    condition,
    outcome,
    sense,
    ms: Math.round(milliseconds * 10) / 10,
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

/** Failures of ours or the host's are logged, and every request at level debug or in an audit log. */
export function requestLog(
  logger: Logger,
  { debug, audit }: { debug: boolean; audit?: Logger },
): (served: Served) => void {
  return (served) => {
    const { error, status, route, request } = served;
    if (error && status >= 500) {
      logger[error.kind === 'internal' ? 'error' : 'warn'](
        { ...factsOf(served), ...causeOf(error) },
        'request failed',
      );
    } else if (debug) {
      logger.debug(factsOf(served), 'request');
    }
    if (route.access !== 'anyone')
      audit?.info({ ...factsOf(served), from: request.socket.remoteAddress }, 'request');
  };
}
