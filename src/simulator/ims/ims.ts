// IMS behind all of its doors: destinations, programs and queues.
import { codePage, type CodePage } from '../../../codecs/ebcdic/index.js';
import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Entry } from '../../core/log.js';
import type { Logger } from '../../core/logger.js';
import { Abend } from '../programs/abend.js';
import { IMS_TRANSACTIONS, STOPPED_AT_START } from '../programs/ims-samples.js';
import type { Store } from '../state/store.js';
import { Unit, type Locks } from '../state/unit.js';
import { withoutCode } from '../transaction-code.js';
import { findCommand, operandsOf, type CommandTarget } from './commands.js';
import { InputQueue } from './input-queue.js';
import { LTERMS, ltermQueue, switchedTo } from './lterms.js';
import type { Input, Output, ReplyTo } from './message.js';
import { OutputQueues, type OutputQueue } from './output-queues.js';
import { CODE_LENGTH, MAX_SEGMENT, Region } from './region.js';
import { Run, type Conversation, type Result } from './run.js';
import { SystemMessages } from './system-messages.js';
import type { Transaction, TransactionMode } from './transaction.js';

export const HOST_CCSID = 37;
/** What a program that throws anything but an `Abend` ends with: an unhandled condition. */
const DEFAULT_ABEND = 'S000,U4038';

export type Route =
  | { kind: 'refused'; reason: 'unknown' | 'stopped' | 'too-long'; message: Output }
  | { kind: 'command'; asynchronous: boolean }
  | { kind: 'lterm' }
  | { kind: 'transaction'; mode: TransactionMode };

export interface ImsOptions {
  store: Store;
  clock: Clock;
  logger: Logger;
  /** The user's own. One with the code of a built-in transaction replaces it. */
  transactions?: readonly Transaction[];
}

export class Ims {
  readonly codePage: CodePage = codePage(HOST_CCSID);
  readonly messages = new SystemMessages(this.codePage);
  readonly queues: OutputQueues;
  readonly #transactions: ReadonlyMap<string, Transaction>;
  readonly #stopped = new Set<string>(STOPPED_AT_START);
  readonly #locks: Locks = new Map();
  readonly #region: Region;
  readonly #inputs: InputQueue;

  constructor(private readonly options: ImsOptions) {
    const { store, clock, logger, transactions = [] } = options;
    this.#transactions = new Map([...IMS_TRANSACTIONS, ...transactions].map((each) => [each.code, each]));
    this.queues = new OutputQueues(store);
    this.#region = new Region(this.codePage, clock);
    this.#inputs = new InputQueue(store, logger, (input) => this.#runAccepted(input));
  }

  /** Runs the input that was queued when the last process ended. */
  start(): void {
    this.#inputs.recover();
  }

  close(): void {
    this.#inputs.close();
    this.#region.close();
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
    const command = destination.startsWith('/') ? findCommand(destination) : undefined;
    if (command) return { kind: 'command', asynchronous: command.asynchronous };
    return { kind: 'refused', reason: 'unknown', message: this.messages.unknownDestination(destination) };
  }

  /** Runs a message now, or the next step of a conversation. It never rejects. */
  run(message: Input, conversation?: Conversation): Promise<Run> {
    const input = conversation ? { ...message, destination: conversation.code } : message;
    const route = this.route(input);
    if (route.kind !== 'refused') return this.#runAccepted(input, conversation?.spa);
    return Promise.resolve(new Run(this.queues, this.#newUnit(), { output: route.message }));
  }

  /** Stores a message, with `alongside` in the same write, and runs it later. */
  enqueue(input: Input, replyTo: ReplyTo, alongside: readonly Entry[] = []): Promise<void> {
    return this.#inputs.add(input, replyTo, alongside);
  }

  /** False if there is no such transaction. What is already queued still runs. */
  setStopped(code: string, stopped: boolean): boolean {
    if (!this.#transactions.has(code)) return false;
    if (stopped) this.#stopped.add(code);
    else this.#stopped.delete(code);
    return true;
  }

  async #runAccepted(input: Input, spa = ''): Promise<Run> {
    const transaction = this.#transactions.get(input.destination);
    for (;;) {
      const unit = this.#newUnit();
      let result: Result;
      try {
        result = transaction ? await this.#region.run(transaction, input, unit, spa) : this.#control(input);
      } catch (error) {
        unit.backout();
        result = unit.collision ? {} : this.#abended(input, error);
      }
      if (!unit.collision) return new Run(this.queues, unit, result);
      unit.backout();
      await unit.collision;
    }
  }

  #abended(input: Input, error: unknown): Result {
    const asked = error instanceof Abend;
    this.options.logger[asked ? 'info' : 'warn'](
      { transaction: input.destination },
      `abend: ${messageOf(error)}`,
    );
    return { output: this.messages.abend(input, asked ? error.code : DEFAULT_ABEND) };
  }

  /** What the control region does by itself: message switches and commands. */
  #control({ destination, segments, lterm }: Input): Result {
    if (LTERMS.includes(destination)) {
      const output = { segments: withoutCode(segments, this.codePage.encode(destination), CODE_LENGTH) };
      return { switched: this.queues.stage(output, switchedTo(destination, lterm)) };
    }
    const command = destination.startsWith('/') ? findCommand(destination) : undefined;
    if (!command) return { output: this.messages.unknownDestination(destination) };
    const text = segments.map((segment) => this.codePage.decode(segment)).join(' ');
    const reply = command.run(operandsOf(text), this.#commandTarget());
    if (!reply) return { output: this.messages.invalidCommand() };
    return {
      output: { segments: reply.lines.map((line) => this.codePage.encode(line)), modname: reply.modname },
    };
  }

  #commandTarget(): CommandTarget {
    return {
      now: () => this.options.clock.now(),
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

  #newUnit(): Unit {
    return new Unit(this.options.store, this.#locks);
  }
}
