// A caller's AbortSignal, for the places where a request waits.
import { GatewayError } from './errors.js';

/** Node warns of a leak at a signal's eleventh listener, and one signal may serve any number of calls. */
const listening = new WeakMap<AbortSignal, Set<() => void>>();

function dispatch({ target }: Event): void {
  for (const handle of listening.get(target as AbortSignal) ?? []) handle();
}

/** Calls `handle` if the signal aborts from now on, until the returned function is called. */
export function onAbort(signal: AbortSignal, handle: () => void): () => void {
  const handlers = listening.get(signal) ?? new Set();
  if (handlers.size === 0) signal.addEventListener('abort', dispatch);
  listening.set(signal, handlers.add(handle));
  return () => {
    if (handlers.delete(handle) && handlers.size === 0) signal.removeEventListener('abort', dispatch);
  };
}

/** Waits for work that is not the caller's own, and which goes on if the signal aborts. */
export function untilAborted(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stop = onAbort(signal, () => resolve(stop()));
    if (signal.aborted) resolve(stop());
    void work.then(resolve, reject).finally(stop);
  });
}

/** Its kind is `timeout`, since `unavailable` would send the call to another session or system. */
export function abortError(
  signal: AbortSignal,
  outcome: 'not-sent' | 'unknown',
  extra?: object,
): GatewayError {
  const when = outcome === 'not-sent' ? 'before anything was sent' : 'and its work may have been done';
  return new GatewayError('timeout', `the request was aborted, ${when}`, {
    outcome,
    extra: { aborted: true, ...extra },
    cause: signal.reason,
  });
}

/** For a request of which nothing has left. */
export function checkNotAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal, 'not-sent');
}
