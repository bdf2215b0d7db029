// The simulated IMS, shared by all its listeners: destinations, programs and queues.
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { wallTime, type Clock } from '../../core/env.js';
import type { Entry } from '../../core/log.js';
import type { Logger } from '../../core/logger.js';
import { CODE_LENGTH, MAX_SEGMENT, Region } from '../programs/region.js';
import { IMS_TRANSACTIONS, STOPPED_AT_START } from '../programs/samples.js';
import type { Store } from '../state/store.js';
import { withoutCode } from '../transaction-code.js';
import { Callouts } from './callouts.js';
import { findCommand, operandsOf, type CommandTarget } from './commands.js';
import { InputQueue } from './input-queue.js';
import { LTERMS, ltermQueue, switchedTo } from './lterms.js';
import type { Input, Output, ReplyTo } from './message.js';
import { OutputQueues, type OutputQueue } from './output-queues.js';
import { laterReplyTo, Pcbs } from './pcbs.js';
import { Run, type Conversation, type Result } from './run.js';
import { SystemMessages } from './system-messages.js';
import type { Transaction, TransactionCall, TransactionMode, TransactionReply } from './transaction.js';

export type Route =
  | { kind: 'refused'; reason: 'unknown' | 'stopped' | 'too-long'; message: Output }
  | { kind: 'command'; asynchronous: boolean }
  | { kind: 'lterm' }
  | { kind: 'transaction'; mode: TransactionMode };

interface ImsOptions {
  store: Store;
  clock: Clock;
  logger: Logger;
  page?: CodePage;
  /** The user's own transactions. One with the code of a built-in transaction replaces it. */
  transactions?: readonly Transaction[];
}

export class Ims {
  readonly region: Region;
  readonly codePage: CodePage;
  readonly messages: SystemMessages;
  readonly queues: OutputQueues;
  readonly callouts: Callouts;
  #transactions: ReadonlyMap<string, Transaction> = new Map();
  readonly #stopped = new Set<string>(STOPPED_AT_START);
  readonly #inputs: InputQueue;
  readonly #clock: Clock;

  constructor({ store, clock, logger, page, transactions = [] }: ImsOptions) {
    this.region = new Region(store, clock, logger, page);
    this.codePage = this.region.codePage;
    this.messages = new SystemMessages(this.codePage);
    this.queues = new OutputQueues(store);
    this.callouts = new Callouts(clock);
    this.define(transactions);
    this.#inputs = new InputQueue(store, 'input#', logger, (input) => this.#runAccepted(input));
    this.#clock = clock;
  }

  /** Replaces the user's own transactions. */
  define(transactions: readonly Transaction[]): void {
    this.#transactions = new Map([...IMS_TRANSACTIONS, ...transactions].map((each) => [each.code, each]));
  }

  /** Runs the input that was queued when the last process ended. */
  start(): void {
    this.#inputs.recover();
  }

  close(): void {
    this.#inputs.close();
    this.callouts.close();
    this.region.close();
  }

  queue(name: string): OutputQueue {
    return this.queues.get(name);
  }

  /** The name at the start of a message: up to eight bytes, ended by a blank or a password. */
  destinationOf(segment: Buffer | undefined): string {
    const text = segment ? this.codePage.decode(segment, 0, Math.min(CODE_LENGTH, segment.length)) : '';
    return text.split(/[ (\0]/, 1)[0] ?? '';
  }

  /** The transaction that an MFS input format leads to. */
  codeOfMid(mid: string): string | undefined {
    return [...this.#transactions.values()].find((transaction) => transaction.mid === mid)?.code;
  }

  route({ destination, segments }: Input): Route {
    if (segments.some((segment) => segment.length > MAX_SEGMENT)) {
      return { kind: 'refused', reason: 'too-long', message: this.messages.segmentTooLong() };
    }
    if (this.#stopped.has(destination)) {
      return { kind: 'refused', reason: 'stopped', message: this.messages.stopped(destination) };
    }
    const transaction = this.#transactions.get(destination);
    if (transaction) return { kind: 'transaction', mode: transaction.mode ?? 'either' };
    if (LTERMS.includes(destination)) return { kind: 'lterm' };
    const command = findCommand(destination);
    if (command) return { kind: 'command', asynchronous: command.asynchronous };
    return { kind: 'refused', reason: 'unknown', message: this.messages.unknownDestination(destination) };
  }

  /** Runs a message now, or the next step of a conversation. A program that switches in place of replying commits first. */
  async run(message: Input, conversation?: Conversation): Promise<Run> {
    const input = conversation ? { ...message, destination: conversation.code } : message;
    const route = this.route(input);
    if (route.kind === 'refused')
      return new Run(this.queues, this.region.newUnit(), { output: route.message });
    let run = await this.#runAccepted(input, conversation?.spa ?? '', true);
    while (run.next) {
      await run.commit();
      run = await this.#runAccepted(run.next, '', true);
    }
    return run;
  }

  /** Stores a message, with `alongside` in the same write, and runs it later. */
  enqueue(input: Input, replyTo: ReplyTo, alongside: readonly Entry[] = []): Promise<void> {
    return this.#inputs.add([{ input, replyTo }], alongside);
  }

  /** False if there is no such transaction. What is already queued still runs. */
  setStopped(code: string, stopped: boolean): boolean {
    if (!this.#transactions.has(code)) return false;
    if (stopped) this.#stopped.add(code);
    else this.#stopped.delete(code);
    return true;
  }

  async #runAccepted(input: Input, spa = '', senderWaits = false): Promise<Run> {
    const transaction = this.#transactions.get(input.destination);
    if (!transaction) return new Run(this.queues, this.region.newUnit(), this.#control(input));
    const { region, callouts } = this;
    const isTransaction = (code: string): boolean => this.#transactions.has(code);
    let pcbs: Pcbs | undefined;
    // A program that is run again starts with nothing inserted.
    const run = (call: TransactionCall): TransactionReply | Promise<TransactionReply> => {
      const { insert, switchTo, ical } = (pcbs = new Pcbs({ region, callouts, isTransaction }, input));
      return transaction.run(Object.assign(call, { insert, switchTo, ical }));
    };
    const { unit, abend, output, conversation } = await region.run({ ...transaction, run }, input, spa);
    if (abend !== undefined) return new Run(this.queues, unit, { output: this.messages.abend(input, abend) });
    const { inserts = [], switches = [] } = pcbs ?? {};
    const next = senderWaits && !output ? switches.shift() : undefined;
    const later = switches.map((each) => ({ input: each, replyTo: laterReplyTo(each) }));
    return new Run(this.queues, unit, {
      output,
      // A conversation cannot go on without a reply.
      conversation: output && conversation,
      switched: inserts.map((each) => this.queues.stage(each.output, each.to)),
      startPrograms: later.length > 0 ? () => this.#inputs.stage(later) : undefined,
      next,
    });
  }

  /** What the control region does by itself: message switches and commands. */
  #control(input: Input): Result {
    const { destination, segments } = input;
    if (LTERMS.includes(destination)) {
      const output = { segments: withoutCode(segments, this.codePage.encode(destination), CODE_LENGTH) };
      return { switched: [this.queues.stage(output, switchedTo(input))] };
    }
    const command = findCommand(destination);
    if (!command) return { output: this.messages.unknownDestination(destination) };
    const text = segments.map((segment) => this.codePage.decode(segment)).join(' ');
    const reply = command.run(operandsOf(text), this.#commandTarget());
    if (!reply) return { output: this.messages.invalidCommand() };
    const lines = reply.lines.map((line) => this.codePage.encode(line));
    return { output: { segments: lines, modname: reply.modname, unrecoverable: !command.asynchronous } };
  }

  #commandTarget(): CommandTarget {
    return {
      now: () => wallTime(this.#clock),
      transactions: () =>
        Array.from(this.#transactions.values(), ({ code, mode = 'either' }) => ({
          code,
          mode,
          queued: this.#inputs.waitingFor(code),
          stopped: this.#stopped.has(code),
        })),
      lterms: () => LTERMS.map((name) => ({ name, queued: this.queue(ltermQueue(name)).size })),
      setStopped: (code, stopped) => this.setStopped(code, stopped),
    };
  }
}
