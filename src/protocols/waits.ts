// The waits of a request that carries CICS commands.
import { abortError, onAbort } from '../core/abort.js';
import { GatewayError } from '../core/errors.js';
import type { RunOptions } from '../core/shipping.js';
import { Timer } from '../core/timer.js';
import type { Attempt, SignOn } from '../net/sign-on/index.js';

/** Fails a wait at its deadline or when its caller gives up, until the returned function is called. */
export function limitWait(
  { clock, deadline, signal }: RunOptions,
  late: () => void,
  aborted: (signal: AbortSignal) => void,
): () => void {
  const timer = new Timer(clock).at(deadline, late);
  const stopListening = signal && onAbort(signal, () => aborted(signal));
  return () => {
    timer.clear();
    stopListening?.();
  };
}

/**
 * Waits for what `acquire` delivers before anything is sent. If it arrives after the wait has failed, it goes to
 * `discard`.
 */
export function waitToSend<Value>(
  options: RunOptions,
  timeoutMessage: string,
  acquire: (deliver: (value: Value) => void, fail: (error: GatewayError) => void) => void,
  discard: (value: Value) => void,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    let waiting = true;
    const fail = (error: GatewayError): void => {
      waiting = false;
      stop();
      reject(error);
    };
    const stop = limitWait(
      options,
      () => fail(new GatewayError('timeout', timeoutMessage, { outcome: 'not-sent' })),
      (signal) => fail(abortError(signal, 'not-sent')),
    );
    acquire((value) => {
      stop();
      if (waiting) resolve(value);
      else discard(value);
    }, fail);
  });
}

export function takeTurn(name: string, signOn: SignOn, options: RunOptions): Promise<Attempt> {
  return waitToSend<Attempt>(
    options,
    `the sign-on to ${name} was still being tried`,
    (deliver, fail) => signOn.inTurn('', deliver, fail),
    (attempt) => attempt.abandoned(),
  );
}
