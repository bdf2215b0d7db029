import { findHeader } from '../../codecs/fmh/headers.js';
import { SENSE } from '../../codecs/sna/index.js';
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { FlowReader } from '../core/flow-reader.js';
import type { DataFlow, Flow, LostFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import type { WorkRecord } from '../core/outcome.js';

/** A partner may send while the program is not receiving, but not without end. */
const MOST_UNREAD_BYTES = 64 * 1024 * 1024;
const BYTES_PER_FLOW = 256;
const BYTES_PER_RECORD = 100;

const ENDED = new GatewayError('unavailable', 'the conversation was abandoned', { outcome: 'unknown' });

function weight(flow: Flow): number {
  const records = flow.type === 'data' ? flow.records : [];
  return records.reduce((sum, record) => sum + record.length + BYTES_PER_RECORD, BYTES_PER_FLOW);
}

function isTrouble({ type }: Flow): boolean {
  return type === 'error' || type === 'backout' || type === 'lost';
}

/** A conversation's flows in both directions, each noted in `work`. Whatever ends it, the reader finds `lost` last. */
export class ConversationFlows extends FlowReader {
  /** Set once the channel has been given back. */
  lost?: LostFlow;
  #unreadBytes = 0;
  #timeout = 0;
  #deadline = 0;

  constructor(
    readonly channel: Channel,
    clock: Clock,
    readonly work: WorkRecord,
  ) {
    super(clock);
  }

  /** The partner knows of the conversation. */
  get began(): boolean {
    return this.work.begun;
  }

  /** Output under a SCHEDULER header goes to `asynchronous`, with the channel, and ends the conversation. */
  listen(asynchronous?: (channel: Channel, first: DataFlow) => void): void {
    this.channel.onFlow((flow) => {
      if (!asynchronous || this.lost || flow.type !== 'data' || !findHeader(flow.headers, 'scheduler')) {
        return this.arrive(flow);
      }
      this.arrive({ type: 'data', headers: [], records: [], indicator: 'end' });
      this.lost = { type: 'lost', error: ENDED };
      asynchronous(this.channel, flow);
    });
  }

  override arrive(flow: Flow): void {
    if (this.lost) return;
    if (flow.type === 'lost') return this.close(flow.error);
    this.work.received(flow);
    super.arrive(flow);
    if (flow.type !== 'signal') this.#unreadBytes += weight(flow);
    if (this.#unreadBytes > MOST_UNREAD_BYTES) this.violated('sent more than can be held unread');
  }

  send(flow: Flow): void {
    if (this.lost) return;
    try {
      this.work.send(this.channel, flow);
    } catch (error) {
      this.close(error);
    }
  }

  /** The waits from now on share this many milliseconds. */
  allow(timeout: number): void {
    this.#timeout = timeout;
    this.#deadline = this.clock.now() + timeout;
  }

  override poll(): Flow | undefined {
    const flow = super.poll();
    if (flow) this.#unreadBytes -= weight(flow);
    return flow ?? this.lost;
  }

  putBack(flow: Flow): void {
    this.unread.unshift(flow);
    this.#unreadBytes += weight(flow);
  }

  /** Whether an error, a backout or the loss of the session waits to be read. */
  get troubled(): boolean {
    return this.lost !== undefined || this.unread.some(isTrouble);
  }

  /** Skips to the flow that makes it `troubled`. */
  takeTrouble(): Flow | undefined {
    for (;;) {
      const flow = this.poll();
      if (!flow || isTrouble(flow)) return flow;
    }
  }

  async next(): Promise<Flow> {
    for (;;) {
      const flow = this.poll();
      if (flow) return flow;
      await this.change();
    }
  }

  /** Waits for anything to arrive. At the deadline the channel goes, so a late reply reaches nobody. */
  change(): Promise<void> {
    return this.wait(this.#deadline, () => {
      const message = `the partner did not answer in ${this.#timeout} ms`;
      this.close(new GatewayError('timeout', message, { outcome: 'unknown', sense: SENSE.readTimeout }));
    });
  }

  /** Ends a conversation whose partner broke the rules. */
  violated(what: string): LostFlow {
    const facts = { outcome: 'unknown', sense: SENSE.protocolError } as const;
    const error = new GatewayError('host', `the partner ${what}`, facts);
    this.unread.length = 0;
    this.close(error);
    return { type: 'lost', error };
  }

  close(error: unknown = ENDED): void {
    if (this.lost) return;
    this.lost = { type: 'lost', error: this.work.judge(error) };
    this.channel.release();
    this.wake();
  }
}
