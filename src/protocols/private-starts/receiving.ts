import { findHeader, type Header, type SchedulerHeader } from '../../../codecs/fmh/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import { GatewayError } from '../../core/errors.js';
import { OK, type DataFlow, type Flow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import { isResync } from '../../syncpoint/exchange.js';
import { bringsStarts, labelOf } from './format.js';

/** The most that a partner may send before its sync point. */
const MOST_HELD_BYTES = 64 * 1024 * 1024;
const BYTES_PER_FLOW = 256;

export interface ShippedStart {
  id: string;
  scheduler: SchedulerHeader;
  /** The start's headers, without the label that holds its id. */
  headers: Header[];
  records: Buffer[];
}

export interface Refusal {
  sense: string;
  text?: Buffer;
}

interface StartSink {
  /** Asked as each start arrives: why it is refused, if it is. */
  refusal(start: ShippedStart): Refusal | undefined;
  /** Stores the starts, durably once it resolves. A start whose id it has already stored is ignored. */
  accept(starts: ShippedStart[]): Promise<void>;
}

class Mirror {
  /** Protected starts are held here until their sync point. */
  readonly #held: ShippedStart[] = [];
  #arriving?: { start: ShippedStart; count: number };

  constructor(
    private readonly channel: Channel,
    private readonly sink: StartSink,
  ) {}

  /** False once the conversation is over. */
  async take(flow: Flow): Promise<boolean> {
    if (flow.type !== 'data') return flow.type === 'signal';
    const start = this.#assemble(flow);
    const midStart = this.#arriving && (flow.ask ?? flow.indicator === 'end');
    if (start === 'malformed' || midStart || flow.indicator === 'turn' || flow.ask === 'prepare') {
      return this.#refuse({ sense: SENSE.badHeader });
    }
    const refusal = start && this.sink.refusal(start);
    if (refusal) return this.#refuse(refusal);
    if (start?.scheduler.protect) this.#held.push(start);
    const due = flow.ask && flow.indicator === 'end' ? this.#held.splice(0) : [];
    if (start && !start.scheduler.protect) due.push(start);
    if (due.length > 0) await this.sink.accept(due);
    if (flow.ask) this.channel.send(OK);
    return flow.indicator === 'more';
  }

  /** The start that this flow completes. */
  #assemble({ headers, records }: DataFlow): ShippedStart | 'malformed' | undefined {
    if (headers.length > 0) {
      const [label, scheduler] = [labelOf(headers), findHeader(headers, 'scheduler')];
      if (!label || !scheduler || this.#arriving) return 'malformed';
      const start = { id: label.id, scheduler, headers: headers.slice(0, -1), records: [] };
      this.#arriving = { start, count: label.records };
    }
    if (!this.#arriving) return records.length > 0 ? 'malformed' : undefined;
    const { start, count } = this.#arriving;
    for (const record of records) start.records.push(record);
    if (start.records.length < count) return undefined;
    this.#arriving = undefined;
    return start.records.length === count ? start : 'malformed';
  }

  #refuse({ sense, text }: Refusal): false {
    const error = new GatewayError('host', `sense ${sense}`, { sense });
    this.channel.send({ type: 'error', error, text, indicator: 'end' });
    return false;
  }
}

/**
 * Takes the starts of one conversation, and releases its channel. If the sink fails this rejects, and the partner
 * gets no answer, since some of them may have been stored.
 */
export function receiveStarts(channel: Channel, first: DataFlow, sink: StartSink): Promise<void> {
  const mirror = new Mirror(channel, sink);
  return new Promise<void>((resolve, reject) => {
    let going = Promise.resolve(true);
    let bytes = 0;
    const take = (flow: Flow): void => {
      if (flow.type === 'data')
        bytes += flow.records.reduce((sum, { length }) => sum + length, BYTES_PER_FLOW);
      if (bytes > MOST_HELD_BYTES) reject(new Error(`the starts have more than ${MOST_HELD_BYTES} bytes`));
      else going = going.then((goesOn) => goesOn && mirror.take(flow));
      going.then((goesOn) => goesOn || resolve(), reject);
    };
    take(first);
    channel.onFlow(take);
  })
    .catch((error: unknown) => {
      channel.drop?.();
      throw error;
    })
    .finally(() => channel.release());
}

export function classifyWithPrivateStarts(first: DataFlow): 'conversation' | 'starts' | 'resync' {
  return isResync(first) ? 'resync' : bringsStarts(first) ? 'starts' : 'conversation';
}
