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

export function takeTurn(name: string, signOn: SignOn, options: RunOptions): Promise<Attempt> {
  return new Promise((resolve, reject) => {
    let waiting = true;
    const fail = (error: GatewayError): void => {
      waiting = false;
      stop();
      reject(error);
    };
    const stop = limitWait(
      options,
      () =>
        fail(
          new GatewayError('timeout', `the sign-on to ${name} was still being tried`, {
            outcome: 'not-sent',
          }),
        ),
      (signal) => fail(abortError(signal, 'not-sent')),
    );
    const send = (attempt: Attempt): void => {
      stop();
      if (waiting) resolve(attempt);
      else attempt.abandoned();
    };
    signOn.inTurn('', send, fail);
  });
}
