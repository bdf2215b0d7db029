// Synchronous callouts: each request of a host program goes to the back end that has its queue's name.
import { SENSE } from '../../codecs/sna/index.js';
import type {
  AcceptedCallout,
  Callout,
  CalloutAnswer,
  CalloutFailure,
  CalloutServer,
} from '../core/callout.js';
import { messageOf } from '../core/errors.js';
import { partnerOf, type System } from '../core/system.js';
import { Timer } from '../core/timer.js';
import { bytesOf } from './backends/answering.js';
import type { BackendReply, PreparingBackend } from './backends/index.js';
import { abendOf } from './party.js';
import { loggable, type TaskContext } from './task.js';

const LONGEST_TEXT = 1000;

/** What the log says of one callout. */
type Facts = Record<'sysid' | 'transaction' | 'callout', string>;

export class CalloutBackends implements CalloutServer {
  constructor(
    private readonly system: System,
    private readonly backends: ReadonlyMap<string, PreparingBackend>,
    private readonly context: Pick<TaskContext, 'clock' | 'logger' | 'monitor'>,
  ) {}

  accept(
    transaction: string,
    { id, userid, data, timeout, maxAnswer }: Callout,
  ): AcceptedCallout | undefined {
    const { name: sysid, page } = this.system;
    const { logger, monitor } = this.context;
    const message = { sysid, transaction, page, userid, conversation: id, step: 1, invited: true };
    let work: ReturnType<PreparingBackend>;
    try {
      work = (this.backends.get(transaction) as PreparingBackend)({
        ...message,
        records: [data],
        piplist: [],
      });
    } catch (error) {
      return void this.refused(transaction, messageOf(error));
    }
    const facts = { sysid, transaction, callout: id };
    const watched = monitor.callout(sysid, transaction);
    return {
      run: () => this.#within(timeout, facts, this.#answer(facts, work, maxAnswer)),
      ended({ result }, undelivered) {
        const lost = undelivered && result === 'ok';
        watched.ended(lost ? 'undelivered' : result);
        if (!undelivered) return;
        const how = undelivered.outcome === 'unknown' ? 'may not have been' : 'was not';
        const what = lost ? 'a callout was done, but its answer' : 'a callout failed, and its error response';
        logger[lost ? 'error' : 'warn'](
          { ...facts, reason: undelivered.message },
          `${what} ${how} delivered`,
        );
      },
    };
  }

  refused(transaction: string, reason: string): void {
    const { name: sysid } = this.system;
    this.context.monitor.callout(sysid, transaction).ended('refused');
    this.context.logger.warn({ sysid, transaction, reason }, 'a callout cannot be read, and is refused');
  }

  fetching(transaction: string, trouble?: string): void {
    this.context.monitor.counters.callouts.at(transaction, this.system.name).trouble = trouble;
  }

  async #answer(
    facts: Facts,
    work: () => Promise<BackendReply | undefined>,
    most: number,
  ): Promise<CalloutAnswer> {
    const { transaction } = facts;
    try {
      const data = Buffer.concat(bytesOf(await work(), { page: this.system.page, transaction }));
      if (data.length <= most) return { result: 'ok', data };
      return this.#failure(
        facts,
        'indoubt',
        `${transaction} has run, and its answer has more than ${most} bytes`,
      );
    } catch (error) {
      const { sense, text, inDoubt } = abendOf(error, transaction);
      const result = inDoubt ? 'indoubt' : sense === SENSE.cannotStartNow ? 'not-run' : 'failed';
      return this.#failure(facts, result, text, loggable(error));
    }
  }

  /** The program is better served by an error now than by the host's own time-out later. */
  #within(timeout: number, facts: Facts, answering: Promise<CalloutAnswer>): Promise<CalloutAnswer> {
    const { clock, logger } = this.context;
    return new Promise((resolve) => {
      const timer = new Timer(clock).after(timeout, () =>
        resolve(this.#failure(facts, 'indoubt', `${facts.transaction} did not answer within ${timeout} ms`)),
      );
      void answering.then((answer) => {
        if (!timer.isSet && answer.result === 'ok')
          logger.error(facts, 'a callout was done after its time-out, so its answer was not delivered');
        timer.clear();
        resolve(answer);
      });
    });
  }

  #failure(facts: Facts, result: CalloutFailure['result'], text: string, reason = text): CalloutFailure {
    this.context.logger.warn({ ...facts, result, reason }, 'a callout failed');
    return { result, text: partnerOf(this.system).codePage.encode(text.slice(0, LONGEST_TEXT)) };
  }
}
