import { GatewayError } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import {
  OK,
  type DataFlow,
  type ErrorFlow,
  type Flow,
  type LostFlow,
  type Indicator,
} from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import type { ArmedFault } from '../faults.js';
import type { Terminal } from './terminal.js';

/** What the host does next. */
export type Turn = 'send' | 'receive' | 'end';
export type Interruption = ErrorFlow | LostFlow;
export type Heard = DataFlow | Interruption | { type: 'ok' };

export const AFTER_SENDING: Readonly<Record<Indicator, Turn>> = { more: 'send', turn: 'receive', end: 'end' };
export const AFTER_RECEIVING: Readonly<Record<Indicator, Turn>> = {
  more: 'receive',
  turn: 'send',
  end: 'end',
};

export const CUT: LostFlow = { type: 'lost', error: new GatewayError('unavailable', 'a fault cut the link') };

export function turnAfter(flow: Interruption): Turn {
  if (flow.type === 'lost') return 'end';
  return flow.bare && flow.indicator !== 'end' ? 'send' : AFTER_RECEIVING[flow.indicator];
}

/** The number to log for this chain, if it asks for a sync point. */
export function syncNumberOf(flow: DataFlow): number | undefined {
  return flow.ask === 'commit' ? flow.sequence : undefined;
}

/** The host's end of one bracket, with the partner's flows read one at a time. */
export class Bracket {
  lost = false;
  /** The partner would not take output, so the next try should wait. */
  refused = false;
  readonly #flows: FlowReader;
  #follower?: (flow: Flow) => void;

  constructor(
    readonly channel: Channel,
    readonly terminal: Terminal,
  ) {
    this.#flows = new FlowReader(terminal.host.clock);
    channel.onFlow((flow) => this.#arrive(flow));
  }

  /** Something has come that the host has not read yet. */
  get interrupted(): boolean {
    return this.lost || this.#flows.peek() !== undefined;
  }

  async next(): Promise<Heard> {
    return ((await this.#flows.nextWithin(this.lost ? 0 : Infinity)) ?? CUT) as Heard;
  }

  /** The partner's next chain, or what came in its place. */
  async nextRequest(): Promise<DataFlow | Interruption> {
    for (;;) {
      const flow = await this.next();
      if (flow.type !== 'ok') return flow;
    }
  }

  /** Gives every unread and later flow to `handle`, in place of `next`. */
  follow(handle: (flow: Flow) => void): void {
    this.#follower = handle;
    for (let flow; (flow = this.#flows.poll());) handle(flow);
  }

  acknowledge(flow: DataFlow): void {
    if (flow.ask) this.channel.send(OK);
  }

  /** Refuses the partner's chain with a message, and ends the bracket. */
  refuse(sense: string, text: Buffer): 'end' {
    const error = new GatewayError('host', 'the host refused the message', { sense, outcome: 'rejected' });
    this.channel.send({ type: 'error', error, text, indicator: 'end' });
    return 'end';
  }

  /** Cuts the link if this fault is armed. */
  struckBy(fault: ArmedFault): boolean {
    if (!this.terminal.host.faults.take(fault)) return false;
    this.terminal.cut();
    this.#arrive(CUT);
    return true;
  }

  #arrive(flow: Flow): void {
    if (flow.type === 'lost') this.lost = true;
    if (this.#follower) return this.#follower(flow);
    // Ignore SIGNAL, since the host gives up the turn as soon as it can anyway. LU6.1 has no backout or forget.
    if (flow.type !== 'backout' && flow.type !== 'forget') this.#flows.arrive(flow);
  }
}
