// Faults to put into the product on purpose, to show that the checker notices. Each returns what takes it out again.
import type { Entry } from '../../src/core/log.js';
import type { StsnRequest, StsnResponse } from '../../src/core/resync.js';
import { pause } from '../../src/core/waiting.js';
import type { MessagingContext } from '../../src/messaging/context.js';
import { StartOutbox } from '../../src/messaging/starts/outbox.js';
import type { Verdict } from '../../src/syncpoint/messages/ports.js';
import { RedisLog } from '../../queues/redis-log.js';
import { Calls } from '../../src/services/calls/calls.js';
import { END } from '../../src/conversation/ending.js';
import { SessionRecovery } from '../../src/syncpoint/stsn/recovery.js';
import { Syncpoint } from '../../src/syncpoint/syncpoint.js';
import { replace } from './ambient.js';

export type Sabotage = () => () => void;

/** The gateway's log drops the entries whose names start with this. */
export function dropLogWrites(prefix: string): Sabotage {
  const real = Reflect.get(RedisLog.prototype, 'write');
  function write(this: RedisLog, key: string, epoch: number, entries: readonly Entry[]): Promise<void> {
    const kept = entries.filter(({ name }) => !name.startsWith(prefix));
    return real.call(this, key, epoch, kept);
  }
  return () => replace(RedisLog.prototype, { write });
}

/** No fault by itself. A verdict reaches its start late, so that a crash often finds it in the log alone. */
export const delayVerdicts: Sabotage = () => {
  const real = Reflect.get(StartOutbox.prototype, 'settle');
  async function settle(this: StartOutbox, attempt: string, verdict: Verdict): Promise<void> {
    await pause((Reflect.get(this, 'context') as MessagingContext).clock, 500);
    return real.call(this, attempt, verdict);
  }
  return replace(StartOutbox.prototype, { settle });
};

export const both =
  (first: Sabotage, second: Sabotage): Sabotage =>
  () => {
    const mends = [first(), second()];
    return () => mends.forEach((mend) => mend());
  };

/** The gateway agrees to every STSN without looking. */
export const agreeToStsn: Sabotage = () =>
  replace(SessionRecovery.prototype, {
    stsn: (_session: string, { secToPri, priToSec }: StsnRequest): Promise<StsnResponse> =>
      Promise.resolve({
        secToPri: { result: 'positive', value: secToPri.value },
        priToSec: { result: 'positive', value: priToSec.value },
      }),
  });

/** A unit of work forgets that it has sent data to a partner that cannot roll back. */
export const forgetIrrevocableWork: Sabotage = () =>
  replace(Syncpoint.prototype, { logIrrevocable: () => undefined });

/** A service's conversation that its caller has abandoned ends normally, and so its partner commits. */
export const endAbandonedNormally: Sabotage = () => {
  const real = Reflect.get(Calls.prototype, 'call');
  async function call(this: Calls, ...args: Parameters<Calls['call']>): ReturnType<Calls['call']> {
    const reply = await real.apply(this, args);
    const { channel } = reply;
    if (channel) {
      const send = channel.send.bind(channel);
      channel.send = (flow) => send(flow.type === 'error' ? END : flow);
    }
    return reply;
  }
  return replace(Calls.prototype, { call });
};
