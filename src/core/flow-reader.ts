import type { Clock } from './env.js';
import type { Flow } from './flow.js';
import type { Channel } from './link.js';
import { Timer } from './timer.js';

/** A channel's flows, for a holder that waits for them one by one. */
export class FlowReader {
  /** A signal has come. It overtakes the other flows, so it is not among them. */
  signalled = false;
  protected readonly unread: Flow[] = [];
  #wake?: () => void;

  /** Without a `channel`, the holder passes it flows through `arrive`. */
  constructor(
    protected readonly clock: Clock,
    channel?: Channel,
  ) {
    channel?.onFlow((flow) => this.arrive(flow));
  }

  arrive(flow: Flow): void {
    if (flow.type === 'signal') this.signalled = true;
    else this.unread.push(flow);
    this.wake();
  }

  /** The next flow, if it is here already. It stays the next. */
  peek(): Flow | undefined {
    return this.unread[0];
  }

  /** Takes the next flow, if it is here already. */
  poll(): Flow | undefined {
    return this.unread.shift();
  }

  /** Undefined if none comes in time. */
  async nextWithin(milliseconds: number): Promise<Flow | undefined> {
    const deadline = this.clock.now() + milliseconds;
    while (!this.peek() && this.clock.now() < deadline) await this.wait(deadline, () => this.wake());
    return this.poll();
  }

  /** Resolves at the next arrival or `wake`. */
  protected wait(deadline: number, onDeadline: () => void): Promise<void> {
    const timer = new Timer(this.clock).at(deadline, onDeadline);
    return new Promise((resolve) => (this.#wake = () => resolve(timer.clear())));
  }

  protected wake(): void {
    this.#wake?.();
  }
}
