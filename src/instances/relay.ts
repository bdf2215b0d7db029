// Lets one instance run a request on another, at most once, and know whether it may have run.
import { Mailbox } from '../../queues/mailbox.js';
import type { Store } from '../../queues/store.js';
import type { Clock } from '../core/env.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { reviveError, storeError, type StoredError } from '../core/stored-error.js';
import { Wakeup } from '../core/waiting.js';

/** How long an instance has to show that it is there. */
const PING_MS = 1500;

/** A Cluster client publishes again when a connection breaks, for a few seconds at most. */
const REPEAT_MS = 60_000;

type Ping = { type: 'ping'; from: string; call: number };
type Request = { type: 'request'; from: string; call: number; topic: string; request: unknown };
type Pong = { type: 'pong'; call: number; running: boolean };
type Result = { type: 'result'; call: number; answer?: unknown; error?: StoredError };
type Message = Ping | Request | Pong | Result | { type: 'nudge' };

/** What has been heard about one of our calls. */
interface Waiting {
  wakeup: Wakeup;
  pong?: Pong;
  result?: Result;
}

interface RelayOptions {
  id: string;
  store: Store;
  clock: Clock;
  logger: Logger;
  /** How long a running request's instance may be silent. */
  patience: number;
  /** Another instance has changed the member list. */
  onNudge(): void;
}

export class Relay {
  readonly #mailbox: Mailbox<Message>;
  readonly #waiting = new Map<number, Waiting>();
  readonly #running = new Map<string, Promise<void>>();
  /** When each recent request came, oldest first. */
  readonly #seen = new Map<string, number>();
  #calls = 0;
  readonly #handlers = new Map<string, (request: never) => Promise<unknown>>();

  constructor(private readonly options: RelayOptions) {
    this.#mailbox = new Mailbox(options.store, options.id, options.logger, (message) =>
      this.#receive(message),
    );
  }

  /** Requests and answers must survive JSON. */
  serve(topic: string, handle: (request: never) => Promise<unknown>): void {
    this.#handlers.set(topic, handle);
  }

  /** Refuses further requests, and resolves when those in progress are answered. */
  async drain(): Promise<void> {
    this.#handlers.clear();
    await Promise.all(this.#running.values());
  }

  nudge(to: string): Promise<void> {
    return this.#tell(to, { type: 'nudge' });
  }

  async answers(to: string): Promise<boolean> {
    const wakeup = new Wakeup(this.options.clock);
    void this.#mailbox.listening.then(() => wakeup.notify());
    await wakeup.sleep(PING_MS);
    return this.#withCall((call, waiting) => this.#ping(to, call, waiting)).catch(() => false);
  }

  /** The request leaves only once the instance has answered, so that a dead one costs a mere `not-sent`. */
  ask<Answer>(to: string, topic: string, request?: unknown): Promise<Answer> {
    return this.#withCall(async (call, waiting) => {
      const { id: from } = this.options;
      if (!(await this.#ping(to, call, waiting)))
        throw unanswered(to, 'is needed for this, and does not answer', 'not-sent');
      waiting.pong = undefined;
      if (!(await this.#mailbox.send(to, { type: 'request', from, call, topic, request })))
        throw unanswered(to, 'is needed for this, and has gone', 'not-sent');
      const { answer, error } = await this.#result(to, call, waiting);
      if (error) throw reviveError(error);
      return answer as Answer;
    });
  }

  close(): void {
    this.#mailbox.close();
  }

  async #withCall<Value>(work: (call: number, waiting: Waiting) => Promise<Value>): Promise<Value> {
    const call = ++this.#calls;
    const waiting = { wakeup: new Wakeup(this.options.clock) };
    this.#waiting.set(call, waiting);
    try {
      return await work(call, waiting);
    } finally {
      this.#waiting.delete(call);
    }
  }

  async #ping(to: string, call: number, waiting: Waiting): Promise<boolean> {
    const ping: Ping = { type: 'ping', from: this.options.id, call };
    const sent = await this.#mailbox.send(to, ping).catch((error: unknown) => {
      throw toGatewayError(error).with({ outcome: 'not-sent' });
    });
    if (sent) await waiting.wakeup.sleep(PING_MS);
    return waiting.pong !== undefined;
  }

  /** Waits for as long as the instance says that it is at work. */
  async #result(to: string, call: number, waiting: Waiting): Promise<Result> {
    const { id: from, clock, patience } = this.options;
    for (let heardAt = clock.now(); clock.now() - heardAt < patience + PING_MS;) {
      await waiting.wakeup.sleep(PING_MS);
      const { pong, result } = waiting;
      waiting.pong = undefined;
      if (result) return result;
      if (pong?.running === false) break;
      if (pong) heardAt = clock.now();
      else await this.#tell(to, { type: 'ping', from, call });
    }
    throw unanswered(to, 'was given the request, and its answer is lost', 'unknown');
  }

  #receive(message: Message): void {
    switch (message.type) {
      case 'nudge':
        return this.options.onNudge();
      case 'ping': {
        const { from, call } = message;
        return void this.#tell(from, { type: 'pong', call, running: this.#running.has(`${from} ${call}`) });
      }
      case 'request': {
        const key = `${message.from} ${message.call}`;
        if (!this.#isNew(key)) return;
        const answered = this.#run(message).finally(() => this.#running.delete(key));
        return void this.#running.set(key, answered);
      }
      case 'pong':
      case 'result': {
        const waiting = this.#waiting.get(message.call);
        if (waiting) Object.assign(waiting, { [message.type]: message }).wakeup.notify();
      }
    }
  }

  #isNew(key: string): boolean {
    if (this.#seen.has(key)) return false;
    const now = this.options.clock.now();
    for (const [old, came] of this.#seen) {
      if (now - came < REPEAT_MS) break;
      this.#seen.delete(old);
    }
    this.#seen.set(key, now);
    return true;
  }

  async #run({ from, call, topic, request }: Request): Promise<void> {
    const result: Result = { type: 'result', call };
    try {
      const handle = this.#handlers.get(topic);
      if (!handle) throw unanswered(this.options.id, 'is starting or shutting down', 'not-sent');
      result.answer = await handle(request as never);
    } catch (error) {
      result.error = storeError(toGatewayError(error));
    }
    await this.#tell(from, result);
  }

  async #tell(to: string, message: Message): Promise<void> {
    await this.#mailbox.send(to, message).catch(() => undefined);
  }
}

function unanswered(id: string, what: string, outcome: 'not-sent' | 'unknown'): GatewayError {
  return new GatewayError('unavailable', `instance ${id} ${what}`, { outcome, extra: { instance: id } });
}
