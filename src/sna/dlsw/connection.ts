import { MessageReader, type DlswMessage } from '../../../codecs/dlsw/index.js';
import type { ByteStream } from '../../core/env.js';

export interface ConnectionOwner {
  receive(message: DlswMessage, from: DlswConnection): void;
  /** All the messages of one read have been handed over. */
  caughtUp(): void;
  /** A frame was malformed, or handling one threw. Nothing more is read. */
  unreadable(error: unknown): void;
  closed(connection: DlswConnection, error?: Error): void;
}

/** One TCP connection as DLSw messages. An accepted one changes owner once its first message identifies the peer. */
export class DlswConnection {
  constructor(
    readonly stream: ByteStream,
    public owner: ConnectionOwner | undefined,
  ) {
    const reader = new MessageReader();
    const receive = (message: DlswMessage): void => this.owner?.receive(message, this);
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

  /** Closes the connection without telling its owner. */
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
