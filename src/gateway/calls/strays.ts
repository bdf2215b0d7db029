import type { AsyncSide } from '../async/index.js';
import type { Strays } from './exchange.js';

/** Output that no caller waits for is stored in the reply queues before the host is acknowledged. */
export function straysInto(side: AsyncSide): Strays {
  return {
    late(system, channel) {
      // An IMS Connect socket cannot be trusted after a time-out, and IMS keeps or backs out what it could not deliver.
      if (channel.protocol === 'imsconnect') channel.release();
      else void side.receive(system.name, channel, { stray: true });
    },
    asynchronous: (system, channel, first) => void side.receive(system.name, channel, { first }),
  };
}
