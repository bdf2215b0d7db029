import { abortError, onAbort } from '../../core/abort.js';
import type { Clock } from '../../core/env.js';
import type { DataFlow } from '../../core/flow.js';
import type { Allocate, Channel } from '../../core/link.js';
import { neverLeft } from '../../core/outcome.js';
import { Monitor } from '../../telemetry/monitor.js';
import type { System } from '../../core/system.js';
import {
  Exchange,
  type ExchangeOptions,
  type Reply,
  type UnsolicitedOutput,
} from '../../conversation/exchange.js';

/** A session can fail between being lent and being written to. The call then tries another, this many in all. */
const ATTEMPTS = 3;

export type CallOptions = ExchangeOptions &
  Pick<Allocate, 'signal' | 'user'> & { onAttempt?: (sysid: string, session: string) => void };

/** Synchronous calls, to any system. */
export class Calls {
  constructor(
    readonly clock: Clock,
    private readonly unsolicited: UnsolicitedOutput,
    readonly monitor = new Monitor(),
    private readonly onCommit?: (uow: string) => void,
  ) {}

  async call(system: System, request: DataFlow, options: CallOptions): Promise<Reply> {
    for (let attempt = 1; ; attempt++) {
      const channel = await system.link.allocate(options);
      if (options.signal?.aborted) {
        channel.release();
        throw abortError(options.signal, 'not-sent');
      }
      try {
        return await this.step(system, channel, request, options);
      } catch (error) {
        if (attempt === ATTEMPTS || !neverLeft(error)) throw error;
      }
    }
  }

  /** The next step of a conversation, on the channel that the last reply left open. */
  step(system: System, channel: Channel, request: DataFlow, options: CallOptions): Promise<Reply> {
    const { signal } = options;
    options.onAttempt?.(system.name, channel.session);
    const exchange = new Exchange(system, channel, this.unsolicited, options, this.onCommit);
    const reply = exchange.run(request, this.clock);
    if (!signal) return reply;
    return reply.finally(onAbort(signal, () => exchange.giveUp(abortError(signal, 'unknown'))));
  }
}
