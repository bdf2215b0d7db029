import { formatAddress, type Address } from '../../core/address.js';
import type { ByteStream, TlsSettings } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { Backoff } from '../../net/backoff.js';
import { MroConnection } from './connection.js';
import { MroLink, type MroOptions } from './link.js';
import { mroWire } from './wire.js';

interface DiallingOptions extends MroOptions {
  netname: string;
  address: Address;
  tls?: TlsSettings;
}

/** The end that makes the connection, and makes it again whenever it is lost. */
export class DiallingLink extends MroLink {
  readonly #backoff: Backoff;
  #connection?: MroConnection;
  #started?: Promise<void>;

  constructor(protected override readonly options: DiallingOptions) {
    super(options);
    this.#backoff = new Backoff(options.env);
  }

  start(): Promise<void> {
    for (const placeholder of this.#started ? [] : this.placeholders) placeholder.set('binding');
    return (this.#started ??= new Promise((settled) => void this.#dial(settled)));
  }

  override close(): Promise<void> {
    const closing = super.close();
    this.#backoff.cancel();
    this.#connection?.close('the link is closing');
    return closing;
  }

  async #dial(settled: () => void): Promise<void> {
    const { env, address, tls, netname } = this.options;
    const again = (): void => {
      for (const placeholder of this.placeholders) placeholder.set('down');
      if (!this.closed) this.#backoff.later(() => void this.#dial(settled));
      settled();
    };
    let stream: ByteStream;
    try {
      stream = await env.dial(address, { wire: mroWire, tls });
    } catch (cause) {
      const message = `cannot connect to ${formatAddress(address)}: ${messageOf(cause)}`;
      const reached = tls && (cause as NodeJS.ErrnoException).syscall === undefined;
      this.fail(
        new GatewayError('unavailable', message, { condition: 'SYSIDERR', cause }),
        reached ? 'tls' : 'tcp',
      );
      return again();
    }
    const holder = this.holder(netname);
    const opened: typeof holder.opened = (connection, partner) => {
      this.#backoff.reset();
      holder.opened(connection, partner);
      settled();
    };
    this.#connection = new MroConnection(stream, env, { ...holder, opened }, (error, wasOpen) => {
      if (!wasOpen) this.fail(error, 'bind');
      again();
    });
    if (this.closed) this.#connection.close('the link is closing');
  }
}
