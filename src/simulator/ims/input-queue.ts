import { messageOf } from '../../core/errors.js';
import type { Entry } from '../../core/log.js';
import type { Logger } from '../../core/logger.js';
import { deletion, jsonEntry, type Store } from '../state/store.js';
import { fromStored, toStored, type Input, type ReplyTo, type Stored } from './message.js';
import type { Run } from './run.js';

export interface QueuedInput {
  input: Input;
  /** Where the output goes. If this is absent, the output is discarded. */
  replyTo?: ReplyTo;
}

/** Input that is stored and waits for its program. Each destination gets its messages one by one, in order. */
export class InputQueue {
  readonly #queues = new Map<string, { last: Promise<void>; waiting: number }>();
  #closed = false;

  constructor(
    private readonly store: Store,
    private readonly series: `${string}#`,
    private readonly logger: Logger,
    private readonly run: (input: Input) => Promise<Run>,
  ) {}

  /** Schedules what an earlier process left. */
  recover(): void {
    for (const [id, value] of this.store.list(this.series)) {
      const { input, replyTo } = JSON.parse(value) as { input: Stored<Input>; replyTo?: ReplyTo };
      this.#schedule(id, { input: fromStored(input), replyTo });
    }
  }

  /** The messages and `alongside` are one write. */
  add(messages: readonly QueuedInput[], alongside: readonly Entry[]): Promise<void> {
    return this.store.write([...this.stage(messages), ...alongside]);
  }

  /** Schedules the messages. The caller must write the entries at once. */
  stage(messages: readonly QueuedInput[]): Entry[] {
    return messages.map((message) => {
      const id = this.store.nextName(this.series);
      // The program need not wait: its commit follows this write in the log, usually under the same sync.
      this.#schedule(id, message);
      return jsonEntry(id, { ...message, input: toStored(message.input) });
    });
  }

  waitingFor(destination: string): number {
    return this.#queues.get(destination)?.waiting ?? 0;
  }

  /** What has not committed stays stored for the next start. */
  close(): void {
    this.#closed = true;
  }

  #schedule(id: string, { input, replyTo }: QueuedInput): void {
    const queue = this.#queues.get(input.destination) ?? { last: Promise.resolve(), waiting: 0 };
    this.#queues.set(input.destination, queue);
    queue.waiting++;
    queue.last = queue.last.then(async () => {
      const run = this.#closed ? undefined : await this.run({ laterReplyTo: replyTo, ...input });
      queue.waiting--;
      if (this.#closed) return;
      run?.commit(replyTo, [deletion(id)]).catch((error: unknown) => {
        this.logger.error({ destination: input.destination }, `cannot commit: ${messageOf(error)}`);
      });
    });
  }
}
