import type { Hello } from '../../../codecs/mro/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import type { ByteStream, Env, Listener, TlsSettings } from '../../core/env.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { MroConnection, type ConnectionOwner } from './connection.js';
import { MroLink, type MroOptions } from './link.js';
import { mroWire } from './wire.js';

/** A port at which partners connect. Each is given to the link that has its name, or turned away. */
export class MroPort {
  readonly #links = new Set<ListeningLink>();
  readonly #connections = new Set<MroConnection>();
  #listening?: Promise<Listener>;
  /** The last refusal that was logged. A refused partner keeps dialling, and repeats are not logged. */
  #lastRefusal?: string;

  constructor(
    private readonly env: Env,
    private readonly logger: Logger,
  ) {}

  /** Does nothing if it listens already. */
  async listen(address: Address, tls?: TlsSettings): Promise<Address> {
    this.#listening ??= this.env.listen(address, { wire: mroWire, tls }, (stream) => this.#accept(stream));
    try {
      return (await this.#listening).address;
    } catch (error) {
      this.#listening = undefined;
      throw error;
    }
  }

  add(link: ListeningLink): void {
    this.#links.add(link);
  }

  /** The port closes with its last link. */
  async remove(link: ListeningLink): Promise<void> {
    if (!this.#links.delete(link) || this.#links.size > 0) return;
    const listening = this.#listening;
    this.#listening = undefined;
    (await listening?.catch(() => undefined))?.close();
    for (const connection of [...this.#connections]) connection.close('the link is closing');
  }

  #accept(stream: ByteStream): void {
    const admit = (hello: Hello): ConnectionOwner | undefined =>
      [...this.#links].map((link) => link.admit(hello)).find(Boolean);
    const connection = new MroConnection(stream, this.env, admit, ({ message }, wasOpen) => {
      this.#connections.delete(connection);
      if (wasOpen || message === this.#lastRefusal || this.#links.size === 0) return;
      this.#lastRefusal = message;
      this.logger.warn({ from: formatAddress(stream.remote) }, `an MRO connection was not made: ${message}`);
    });
    this.#connections.add(connection);
  }
}

/** The end that waits for its partner to connect. */
export class ListeningLink extends MroLink {
  constructor(
    options: MroOptions,
    private readonly port: MroPort,
    /** Opens the port, unless the link's owner does that. */
    private readonly listen?: () => Promise<unknown>,
  ) {
    super(options);
    port.add(this);
    const error = new GatewayError('unavailable', 'the partner has not connected', { condition: 'SYSIDERR' });
    this.pool.failure = { layer: 'tcp', error };
  }

  async start(): Promise<void> {
    await this.listen?.().catch((cause: unknown) => this.fail(toGatewayError(cause), 'tcp'));
  }

  admit({ from, to }: Hello): ConnectionOwner | undefined {
    const { applid, netname = from } = this.options;
    return to === applid && from === netname ? this.holder(from) : undefined;
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.port.remove(this)]);
  }
}
