import { MessageReader, type Message } from '../../../../codecs/dlsw/index.js';
import type { ByteStream } from '../../../core/env.js';

export interface ConnectionOwner {
  receive(message: Message, from: Connection): void;
  /** All the messages of one read have been handed over. */
  caughtUp(): void;
  /** A lying frame, or a fault in handling one. Nothing more is read. */
  unreadable(error: unknown): void;
  closed(connection: Connection, error?: Error): void;
}

/** One TCP connection as messages. An accepted one changes owner once its first message shows whose it is. */
export class Connection {
  constructor(
    readonly stream: ByteStream,
    public owner: ConnectionOwner | undefined,
  ) {
    const reader = new MessageReader();
    const receive = (message: Message): void => this.owner?.receive(message, this);
    stream.onData((chunk) => {
      try {
        if (this.owner) reader.push(chunk, receive);
        this.owner?.caughtUp();
      } catch (error) {
        this.owner?.unreadable(error);
      }
    });
    stream.onClose((error) => this.owner?.closed(this, error));
  }

  /** The owner hears no more of it. */
  close(how: 'end' | 'destroy'): void {
    this.owner = undefined;
    this.stream[how]();
  }
}

/** Without the prefix that a dual-stack listener puts on an IPv4 address. */
export function plainHost(host: string): string {
  return host.replace(/^::ffff:/i, '');
}

/** Above zero if our end has the higher IP address. */
export function compareEnds({ local, remote }: ByteStream): number {
  const sortable = (host: string): string =>
    plainHost(host).replace(/[0-9a-f]+/gi, (part) => part.padStart(4, '0'));
  const [ours, theirs] = [sortable(local.host), sortable(remote.host)];
  return Number(ours > theirs) - Number(ours < theirs);
}
