// Messages between instances. They are published and never stored, so none can come back after a failover.
import { messageOf } from '../src/core/errors.js';
import type { Logger } from '../src/core/logger.js';
import { connect, type Client } from './connection.js';
import { KEY } from './keys.js';
import type { Store } from './store.js';

export class Mailbox<Message> {
  readonly #subscriber?: Client;
  /** Resolves when messages first come in. */
  readonly listening: Promise<void>;

  constructor(
    private readonly store: Store,
    id: string,
    logger: Logger,
    receive: (message: Message) => void,
  ) {
    const subscriber = store.target && connect(store.target, 'patient');
    this.#subscriber = subscriber;
    const refused = (error: unknown): void => {
      if (subscriber?.status === 'ready') logger.warn({}, `cannot hear other instances: ${messageOf(error)}`);
    };
    this.listening = new Promise((resolve) => {
      subscriber?.on('ready', () => void subscriber.subscribe(KEY.mail(id)).then(() => resolve(), refused));
    });
    subscriber?.on('error', () => undefined);
    subscriber?.on('message', (_channel: string, text: string) => {
      const message = parse<Message>(text);
      if (message) receive(message);
    });
  }

  /** False if it is certain that nobody got it. A Cluster node counts only its own listeners. */
  async send(to: string, message: Message): Promise<boolean> {
    const text = JSON.stringify(message);
    const listeners = await this.store.call((redis) => redis.publish(KEY.mail(to), text), 'unknown');
    return listeners > 0 || this.store.target?.cluster !== undefined;
  }

  close(): void {
    this.#subscriber?.disconnect();
  }
}

function parse<Message>(text: string): Message | undefined {
  try {
    return JSON.parse(text) as Message;
  } catch {
    return undefined;
  }
}
