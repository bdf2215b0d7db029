// One message out and its whole reply back. Services run on this, straight on the channel, because the
// conversation commands would cost each call several promises.
import { findHeader, PROCESS, type AttachHeader, type Header } from '../../codecs/fmh/index.js';
import { MAX_RECORDS } from '../../codecs/record-limit.js';
import { SENSE } from '../../codecs/sna/index.js';
import { copyWith } from '../core/copy-with.js';
import { Timer } from '../core/timer.js';
import { errorInOutput, partnerError } from './index.js';
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { OK, type DataFlow, type Flow, type Indicator } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { WorkRecord } from '../core/outcome.js';
import { partnerOf, type System } from '../core/system.js';
import { abandonConversation, END, endConversation } from './ending.js';
import { pagingRequest } from './demand-paging.js';

export interface Reply {
  attach?: AttachHeader;
  /** Those that can choose its layout: the attach header and the MFS descriptor. */
  headers: Header[];
  records: Buffer[];
  /** Set when the conversation goes on, and the caller has asked to keep it. The caller releases it. */
  channel?: Channel;
}

/** Where output goes that is not, or no longer, a caller's reply. Each takes the channel over. */
export interface UnsolicitedOutput {
  late(system: System, channel: Channel): void;
  asynchronous(system: System, channel: Channel, first: DataFlow): void;
}

export interface ExchangeOptions {
  deadline: number;
  /** Keep the channel if the partner gives the turn back. */
  keep?: boolean;
  /** False takes a reply that looks like a DFS message as data. */
  dfsMessages?: boolean;
}

/** The partner replied, and then did not say that it had committed. */
export class Uncommitted extends GatewayError {
  constructor(
    { kind, message, outcome, condition, sense }: GatewayError,
    readonly records: Buffer[],
  ) {
    super(kind, message, { outcome, condition, sense });
  }
}

/** A partner that never stops sending must not fill our memory. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;

export class Exchange {
  readonly #records: Buffer[] = [];
  #bytes = 0;
  #attach?: AttachHeader;
  #descriptor?: Header;
  /** After a vote to commit: the flow that asked, whose `then` takes effect with the decision. */
  #prepared?: DataFlow;
  /** The link knows that the reply is the partner system's own. */
  #system?: true;
  readonly #work: WorkRecord;
  /** The reply is whole, and our own syncpoint waits for its answer. */
  #committing = false;
  #over = false;
  #timer?: Timer;
  #resolve?: (reply: Reply) => void;
  #reject?: (error: unknown) => void;

  constructor(
    private readonly system: System,
    private readonly channel: Channel,
    private readonly unsolicited: UnsolicitedOutput,
    private readonly options: ExchangeOptions,
    /** Told the name of each syncpoint that the partner asks us to decide, before we agree to it. */
    private readonly onCommit?: (uow: string) => void,
  ) {
    this.#work = new WorkRecord(system.rules);
  }

  /** The channel has been released or handed on by the time this settles, unless the reply carries it. */
  run(request: DataFlow, clock: Clock): Promise<Reply> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      this.#timer = new Timer(clock).at(this.options.deadline, () => this.#timeOut());
      this.channel.onFlow((flow) => this.#take(flow));
      this.#committing = request.indicator === 'end';
      this.#send(copyWith(request, { deadline: this.options.deadline }));
    });
  }

  #send(flow: Flow): void {
    try {
      if (!this.#over) this.#work.send(this.channel, flow);
    } catch (error) {
      this.#fail(error);
    }
  }

  #take(flow: Flow): void {
    if (this.#over) return;
    this.#work.received(flow);
    switch (flow.type) {
      case 'data':
        return this.#takeData(flow);
      case 'ok':
        if (this.#committing) return this.#conclude('end');
        if (!this.#prepared) return;
        this.#send({ type: 'forget' });
        return this.#goOn(this.#prepared);
      case 'backout':
        this.#send(OK);
        return this.#fail(
          new GatewayError('host', `${this.system.name} backed the work out`, {
            outcome: 'rejected',
            condition: 'ROLLEDBACK',
          }),
          flow.indicator,
        );
      case 'error': {
        const error = partnerError(flow, partnerOf(this.system), this.#work);
        return this.#fail(
          error.sense === SENSE.unknownTransaction ? error.with({ condition: 'TRANSIDERR' }) : error,
          flow.indicator,
        );
      }
      case 'lost':
        return this.#fail(flow.error);
      default:
    }
  }

  #takeData(flow: DataFlow): void {
    if (findHeader(flow.headers, 'scheduler')) {
      // Given the turn after a non-response transaction, IMS may send anyone's queued output.
      this.#finish();
      this.unsolicited.asynchronous(this.system, this.channel, flow);
      return this.#answer(this.#reportedError());
    }
    this.#system ??= flow.system;
    this.#attach ??= findHeader(flow.headers, 'attach');
    this.#descriptor ??= findHeader(flow.headers, 'descriptor');
    for (const record of flow.records) {
      this.#records.push(record);
      this.#bytes += record.length + 1;
    }
    if (this.#bytes > MAX_REPLY_BYTES || this.#records.length > MAX_RECORDS) {
      const message = `the reply is over the limit of ${MAX_REPLY_BYTES} bytes or ${MAX_RECORDS} records`;
      return this.#fail(
        new GatewayError('host', message, { outcome: 'unknown', condition: 'LENGERR' }),
        flow.indicator,
      );
    }
    if (flow.ask === 'commit' && flow.uow !== undefined) this.onCommit?.(flow.uow);
    if (flow.ask) this.#send(OK);
    if (flow.ask === 'prepare') this.#prepared = flow;
    else this.#goOn(flow);
  }

  #goOn({ indicator, headers, ask }: DataFlow): void {
    this.#prepared = undefined;
    if (indicator === 'more' || this.#over) return;
    const nextPage = indicator === 'turn' && pagingRequest(this.#attach, headers);
    if (nextPage) return this.#send(nextPage);
    if (indicator === 'end' || ask === 'commit' || ask === 'prepare' || !this.#mustCommit())
      return this.#conclude(indicator);
    this.#committing = true;
    this.#send({ ...END, ask: 'commit' });
  }

  #mustCommit(): boolean {
    return this.system.rules.holdsWorkAfterTurn && !this.options.keep && !this.#reportedError();
  }

  #conclude(indicator: 'turn' | 'end'): void {
    this.#finish();
    const error = this.#reportedError();
    const keep = indicator === 'turn' && this.options.keep && !error;
    if (indicator === 'end') this.channel.release();
    else if (error) abandonConversation(this.system, this.channel);
    else if (!keep) endConversation(this.channel);
    this.#answer(error, keep ? this.channel : undefined);
  }

  #answer(error: GatewayError | undefined, channel?: Channel): void {
    if (error) this.#reject?.(error);
    else
      this.#resolve?.({
        attach: this.#attach,
        headers: [this.#attach, this.#descriptor].filter((each) => each !== undefined),
        records: this.#records,
        channel,
      });
  }

  /** IMS frames its own messages like a program's reply. */
  #reportedError(): GatewayError | undefined {
    const attach = this.#attach;
    if (this.options.dfsMessages === false && attach?.process !== PROCESS.sysmsg) return undefined;
    const output = { headers: attach ? [attach] : [], records: this.#records, system: this.#system };
    return errorInOutput(output, partnerOf(this.system), this.#work);
  }

  #timeOut(): void {
    this.giveUp(
      new GatewayError('timeout', `${this.system.name} has not replied in time`, { outcome: 'unknown' }),
    );
  }

  /** The caller waits no longer for the reply, and gets this error. */
  giveUp(error: GatewayError): void {
    if (this.#over) return;
    this.#finish();
    // A late reply is taken and its conversation ended normally, which would commit the earlier steps.
    const midway = this.options.keep && !this.system.rules.commitsEachMessage;
    if (this.#committing || midway) this.channel.release();
    else this.unsolicited.late(this.system, this.channel);
    this.#reject?.(error);
  }

  /** `then` is what the partner said last. Given the turn, a release could pass for a normal end. */
  #fail(error: unknown, indicator?: Indicator): void {
    if (this.#over) return;
    this.#finish();
    if (indicator === 'turn' && !this.system.rules.commitsEachMessage)
      abandonConversation(this.system, this.channel);
    else this.channel.release();
    const failure = this.#work.judge(error);
    this.#reject?.(this.#committing ? new Uncommitted(failure, this.#records) : failure);
  }

  #finish(): void {
    this.#over = true;
    this.#timer?.clear();
  }
}
