// The simulated CICS, shared by all its listeners: it attaches back-end programs and schedules started ones.
import { SENSE } from '../../../codecs/sna/index.js';
import { Conversation, type ConversationSettings } from '../../conversation/index.js';
import type { Env } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { DataFlow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import type { Entry } from '../../core/log.js';
import type { Logger } from '../../core/logger.js';
import { driverOf } from '../../protocols/index.js';
import { answerResync, Coordinator, type Finisher } from '../../syncpoint/index.js';
import { InputQueue, type QueuedInput } from '../ims/input-queue.js';
import type { Input } from '../ims/message.js';
import type { OutputQueues } from '../ims/output-queues.js';
import { Run } from '../ims/run.js';
import type { Transaction } from '../ims/transaction.js';
import { Abend } from '../programs/abend.js';
import type { Region } from '../programs/region.js';
import { CICS_PROGRAMS, NAME_BYTES, programOf, type CicsProgram } from './programs.js';
import { DATABASE, Task, type TaskLink } from './task.js';

const TERMINAL_NAME = /^T.{0,3}$/;
/** A back end waits for as long as its partner keeps the session. */
const RECEIVE_TIMEOUT_MS = 24 * 3_600_000;

export interface Refusal {
  sense: string;
  text: Buffer;
}

interface CicsOptions {
  region: Region;
  queues: OutputQueues;
  clock: Env;
  logger: Logger;
  /** The user's own transactions. */
  transactions?: readonly Transaction[];
}

export class Cics {
  readonly units: Coordinator;
  readonly #unitsOpen: Promise<void>;
  #programs: ReadonlyMap<string, CicsProgram> = new Map();
  readonly #starts: InputQueue;
  readonly #settings: Omit<ConversationSettings, 'rules'>;
  readonly #settingsByProtocol = new Map<Channel['protocol'], ConversationSettings>();

  constructor(private readonly options: CicsOptions) {
    const { region, queues, clock, logger, transactions = [] } = options;
    this.define(transactions);
    this.#starts = new InputQueue(queues.store, 'start#', logger, (input) => this.#runStarted(input));
    const finish: Finisher = async (keys, decision) => {
      await Promise.all(keys.map((key) => region.prepared.finish(key, decision)));
    };
    this.units = new Coordinator({
      log: queues.store.log,
      env: clock,
      logger,
      resources: { [DATABASE]: finish },
    });
    this.#unitsOpen = this.units.open('units').catch((error: unknown) => {
      logger.error({}, `cannot open the log of units of work: ${messageOf(error)}`);
    });
    this.#settings = {
      clock,
      codePage: region.codePage,
      profile: { timeout: RECEIVE_TIMEOUT_MS },
    };
  }

  /** Runs the starts that were waiting when the last process ended. */
  start(): void {
    this.#starts.recover();
  }

  /** Replaces the user's own transactions. */
  define(transactions: readonly Transaction[]): void {
    this.#programs = new Map(
      [...CICS_PROGRAMS, ...transactions.map(programOf)].map((each) => [each.code, each]),
    );
  }

  close(): void {
    this.#starts.close();
    this.units.close();
  }

  /** The transaction that a START names in its header or its data, or why it is refused. */
  checkStart(
    transid: string | undefined,
    termid: string | undefined,
    records: readonly Buffer[],
  ): string | Refusal {
    const name =
      transid ??
      this.options.region.codePage.decode(records[0]?.subarray(0, NAME_BYTES) ?? Buffer.of()).trim();
    const program = this.#find(name);
    if (!program?.started) return this.#unknown(name);
    if (termid === undefined || TERMINAL_NAME.test(termid)) return program.code;
    // No sense code is published for TERMIDERR on a START.
    return this.#refusal(SENSE.unknownResource, `TERMIDERR Terminal '${termid}' is not defined.`);
  }

  /** Stores checked starts, with `alongside` in the same write, and runs them later. */
  schedule(starts: readonly QueuedInput[], alongside: readonly Entry[]): Promise<void> {
    return this.#starts.add(starts, alongside);
  }

  /** Runs the program that the partner attaches, to its end. It releases the channel, and never rejects. */
  converse(channel: Channel, link: TaskLink, first: DataFlow): Promise<void> {
    const settings = this.#settingsFor(channel);
    if (settings.rules.classify(first) === 'resync') return this.#resynchronise(channel, first);
    return this.#run(channel, settings, link, first);
  }

  #settingsFor({ protocol }: Channel): ConversationSettings {
    let settings = this.#settingsByProtocol.get(protocol);
    if (!settings) {
      settings = { ...this.#settings, rules: driverOf(protocol).rules('cics') };
      this.#settingsByProtocol.set(protocol, settings);
    }
    return settings;
  }

  async #resynchronise(channel: Channel, first: DataFlow): Promise<void> {
    const { clock, logger } = this.options;
    try {
      await answerResync(channel, first, clock, (request) =>
        this.#unitsOpen.then(() => this.units.answer(request)),
      );
    } catch (error) {
      logger.warn({ session: channel.session }, `a resynchronisation failed: ${messageOf(error)}`);
    }
  }

  async #run(
    channel: Channel,
    settings: ConversationSettings,
    link: TaskLink,
    first: DataFlow,
  ): Promise<void> {
    const { region, clock } = this.options;
    let task: Task | undefined;
    try {
      const conversation = new Conversation(channel, settings, first);
      const program = this.#admit(conversation, link);
      if ('sense' in program) return conversation.abandon(program);
      task = new Task(conversation, region, clock, link, this.units.begin());
      await program.converse(task);
      task.backout();
      await conversation.finish();
    } catch (error) {
      this.options.logger.debug({ session: channel.session }, `a CICS task ended: ${messageOf(error)}`);
      task?.backout();
      const code = error instanceof Abend ? error.code : 'ASRA';
      const text = `DFHAC2206 Transaction ${task?.conversation.transaction} failed with abend ${code}.`;
      if (task) task.conversation.abandon(this.#refusal(SENSE.abend, text));
      else channel.release();
    }
  }

  #admit({ transaction = '', connect }: Conversation, { signOn }: TaskLink): CicsProgram | Refusal {
    if (signOn === 'refused') return this.#refusal(SENSE.security, 'The security check failed.');
    const program = this.#find(transaction);
    if (!program) return this.#unknown(transaction);
    if (connect && program.synclevels?.includes(connect.synclevel) === false) {
      return this.#refusal(SENSE.syncLevel, `Transaction '${transaction}' does not support this sync level.`);
    }
    if (program.secure && !signOn) return this.#refusal(SENSE.security, 'The security check failed.');
    return program;
  }

  /** A longer name can be cut short by the four bytes that CICS reads from the data. */
  #find(name: string): CicsProgram | undefined {
    const program = this.#programs.get(name);
    if (program || name.length !== NAME_BYTES) return program;
    return [...this.#programs.values()].find(({ code }) => code.startsWith(name));
  }

  async #runStarted(input: Input): Promise<Run> {
    const { region, queues } = this.options;
    const transaction = this.#programs.get(input.destination)?.started;
    const ending = transaction && (await region.run(transaction, input));
    const segments = ending?.output?.segments;
    return new Run(queues, ending?.unit ?? region.newUnit(), { output: segments && { segments } });
  }

  #unknown(name: string): Refusal {
    return this.#refusal(SENSE.unknownTransaction, `DFHAC2001 Transaction '${name}' is not recognized.`);
  }

  #refusal(sense: string, text: string): Refusal {
    return { sense, text: this.options.region.codePage.encode(text) };
  }
}
