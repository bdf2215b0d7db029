import type { Messaging } from '../../messaging/index.js';
import type { UnsolicitedOutput } from '../../conversation/exchange.js';

/** Output that no caller waits for is stored in the reply queues before the host is acknowledged. */
export function unsolicitedInto(messaging: Messaging): UnsolicitedOutput {
  return {
    late(system, channel) {
      if (!system.rules.repliesLate) channel.release();
      else void messaging.receive(system.name, channel, { stray: true });
    },
    asynchronous: (system, channel, first) => void messaging.receive(system.name, channel, { first }),
  };
}
