import type { Entry } from '../../core/log.js';
import { deletion, jsonEntry, type Store } from '../state/store.js';
import { fromStored, toStored, type Envelope, type Output, type ReplyTo, type Stored } from './message.js';

const SERIES = 'output#';

/** A queued message. Once a reader has taken it, others skip it until it is dequeued or put back. */
export class Delivery {
  taken = false;
  /** The message was never stored, so it is lost when the process ends. */
  volatile = false;

  constructor(
    readonly id: string,
    readonly queue: OutputQueue,
    readonly output: Output,
    readonly envelope?: Envelope,
  ) {}

  /** The store entry that makes the message durable. */
  get entry(): Entry {
    return jsonEntry(this.id, {
      queue: this.queue.name,
      envelope: this.envelope,
      output: toStored(this.output),
    });
  }

  dequeue(alongside: readonly Entry[] = []): Promise<void> {
    return this.queue.remove(this, alongside);
  }

  /** Puts the message back in its old place on the queue. */
  requeue(): void {
    this.taken = false;
    this.queue.announce();
  }

  async moveTo(queue: string, alongside: readonly Entry[] = []): Promise<void> {
    const moved = this.queue.family.stage(this.output, { queue, envelope: this.envelope });
    await this.dequeue([moved.entry, ...alongside]);
    moved.queue.add(moved);
  }
}

export class OutputQueue {
  readonly #messages = new Map<string, Delivery>();
  readonly #listeners = new Set<() => void>();

  constructor(
    readonly name: string,
    readonly family: OutputQueues,
  ) {}

  /** Counts the messages that are being delivered too. */
  get size(): number {
    return this.#messages.size;
  }

  get messages(): Iterable<Delivery> {
    return this.#messages.values();
  }

  /** The oldest message that nobody has taken. */
  peek(): Delivery | undefined {
    for (const message of this.#messages.values()) if (!message.taken) return message;
    return undefined;
  }

  take(): Delivery | undefined {
    const message = this.peek();
    if (message) message.taken = true;
    return message;
  }

  find(id: string): Delivery | undefined {
    return this.#messages.get(id);
  }

  async put(output: Output, envelope?: Envelope): Promise<void> {
    const message = this.family.stage(output, { queue: this.name, envelope });
    await this.family.store.write([message.entry]);
    this.add(message);
  }

  /** Tells when there may be something to take, until the returned function is called. */
  onMessage(handle: () => void): () => void {
    this.#listeners.add(handle);
    return () => this.#listeners.delete(handle);
  }

  /** Shows a staged message to readers, once its entry is durable. */
  add(message: Delivery): void {
    this.#messages.set(message.id, message);
    if (!message.taken) this.announce();
  }

  remove(message: Delivery, alongside: readonly Entry[]): Promise<void> {
    this.#messages.delete(message.id);
    return this.family.store.write(message.volatile ? alongside : [deletion(message.id), ...alongside]);
  }

  announce(): void {
    for (const handle of [...this.#listeners]) handle();
  }
}

/** Durable output queues by name. A queue exists as soon as it is named. */
export class OutputQueues {
  readonly #queues = new Map<string, OutputQueue>();

  constructor(readonly store: Store) {
    for (const [id, value] of store.list(SERIES)) {
      const stored = JSON.parse(value) as ReplyTo & { output: Stored<Output> };
      const queue = this.get(stored.queue);
      queue.add(new Delivery(id, queue, fromStored(stored.output), stored.envelope));
    }
  }

  /** How many messages each queue holds, for those that hold any. */
  get depths(): Record<string, number> {
    const queues = [...this.#queues.values()].filter(({ size }) => size > 0);
    return Object.fromEntries(queues.map(({ name, size }) => [name, size]));
  }

  get(name: string): OutputQueue {
    let queue = this.#queues.get(name);
    if (!queue) this.#queues.set(name, (queue = new OutputQueue(name, this)));
    return queue;
  }

  /** A message that is neither stored nor on its queue yet, so that its entry can share a write. */
  stage(output: Output, { queue, envelope }: ReplyTo): Delivery {
    return new Delivery(this.store.nextName(SERIES), this.get(queue), output, envelope);
  }
}
