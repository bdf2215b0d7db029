import type { Entry } from '../../core/log.js';
import type { ProgramWork } from '../state/unit.js';
import type { Input, Output, ReplyTo } from './message.js';
import type { Delivery, OutputQueues } from './output-queues.js';

/** An IMS conversation between two steps. */
export interface Conversation {
  code: string;
  /** The scratch pad area. */
  spa: string;
}

export interface Result {
  output?: Output;
  /** Set while the conversation goes on. */
  conversation?: Conversation;
  /** Output that is not for the sender: a message switch, or what went to an alternate PCB. */
  switched?: readonly Delivery[];
  /** Queues the input of the programs that it switches to, and gives the entries that store it. */
  startPrograms?: () => Entry[];
  /** The program that it switches to in place of a reply, for a sender that waits. */
  next?: Input;
}

/** A program that has run and not yet committed. It holds its locks until `commit` or `backout`. */
export class Run {
  readonly output?: Output;
  readonly conversation?: Conversation;
  readonly next?: Input;
  readonly #switched: readonly Delivery[];
  readonly #startPrograms?: () => Entry[];

  constructor(
    private readonly queues: OutputQueues,
    private readonly unit: ProgramWork,
    { output, conversation, switched = [], startPrograms, next }: Result,
  ) {
    this.output = output;
    this.conversation = conversation;
    this.next = next;
    this.#switched = switched;
    this.#startPrograms = startPrograms;
  }

  /** Refused, or abended and backed out. The output says which. */
  get failed(): boolean {
    return this.output?.system === true;
  }

  /** It has changed nothing. */
  get inquiry(): boolean {
    return !this.unit.changed && this.#switched.length === 0 && !this.#startPrograms;
  }

  /** With `replyTo` the output is queued there. That, the changes and `alongside` are one write. */
  async commit(replyTo?: ReplyTo, alongside: readonly Entry[] = []): Promise<void> {
    await this.commitWith(replyTo && this.#stage(replyTo), alongside);
  }

  /** Commits, and takes the queued output before another reader can. */
  async commitAndTake(replyTo: ReplyTo): Promise<Delivery | undefined> {
    const reply = this.#stage(replyTo);
    if (reply) reply.taken = true;
    await this.commitWith(reply, []);
    return reply;
  }

  /** Commits with a reply that the caller has staged. */
  async commitWith(reply: Delivery | undefined, alongside: readonly Entry[]): Promise<void> {
    const messages = reply ? [reply, ...this.#switched] : this.#switched;
    const inputs = this.#startPrograms?.() ?? [];
    await this.unit.commit([...messages.map((message) => message.entry), ...inputs, ...alongside]);
    for (const message of messages) message.queue.add(message);
  }

  backout(): void {
    this.unit.backout();
  }

  #stage(replyTo: ReplyTo): Delivery | undefined {
    return this.output && this.queues.stage(this.output, replyTo);
  }
}
