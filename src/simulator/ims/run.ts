import type { Entry } from '../../core/log.js';
import type { ProgramWork } from '../state/unit.js';
import type { Output, ReplyTo } from './message.js';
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
  /** A message switch: the output goes here, and not to the sender. */
  switched?: Delivery;
}

/** A program that has run and not yet committed. It holds its locks until `commit` or `backout`. */
export class Run {
  readonly output?: Output;
  readonly conversation?: Conversation;
  readonly #switched?: Delivery;

  constructor(
    private readonly queues: OutputQueues,
    private readonly unit: ProgramWork,
    { output, conversation, switched }: Result,
  ) {
    this.output = output;
    this.conversation = conversation;
    this.#switched = switched;
  }

  /** Refused, or abended and backed out. The output says which. */
  get failed(): boolean {
    return this.output?.system === true;
  }

  /** It has changed nothing. */
  get inquiry(): boolean {
    return !this.unit.changed && !this.#switched;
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
    const messages = [reply, this.#switched].filter((message) => message !== undefined);
    await this.unit.commit([...messages.map((message) => message.entry), ...alongside]);
    for (const message of messages) message.queue.add(message);
  }

  backout(): void {
    this.unit.backout();
  }

  #stage(replyTo: ReplyTo): Delivery | undefined {
    return this.output && this.queues.stage(this.output, replyTo);
  }
}
