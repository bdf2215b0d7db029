// One session of the pool. It keeps a connection to the host program open, and tests each new one with a greeting:
// a request without commands.
import { buildRequest, explain, type Reply } from '../../../codecs/cicsweb/index.js';
import type { TlsSettings } from '../../core/env.js';
import { messageOf, toGatewayError } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import { AnswerLost, type RunOptions } from '../../core/shipping.js';
import { Backoff } from '../../net/backoff.js';
import { DialError, dialHost } from '../../net/dial.js';
import type { SessionPool, Slot } from '../../net/pool.js';
import { CommandsOnlyChannel } from '../commands-only.js';
import { Connection } from './connection.js';
import { exchange, type Site, type WebRequest } from './requests.js';
import { cicsWebWire } from './wire.js';

const GREETING_MS = 10_000;
/** A connection that lasted this long did not merely open and hang up. */
const STEADY_MS = 1000;

/** One loan of a connection. It carries requests, and no flows. */
export class WebChannel extends CommandsOnlyChannel implements Channel {
  readonly protocol = 'cics-web';

  constructor(
    readonly session: string,
    readonly site: Site,
    private readonly connection: Connection,
    protected readonly onRelease: () => void,
  ) {
    super(site.name);
  }

  exchange(request: WebRequest, options: RunOptions): Promise<Reply> {
    return exchange(this.site, this.connection, request, options, this.site.tap?.begin(this.session));
  }
}

export class Session {
  readonly #slot: Slot;
  readonly #backoff: Backoff;
  /** There is one whenever the session is free or busy, though a busy one's may have closed. */
  #connection!: Connection;
  #openedAt = 0;
  #connecting = false;
  #closed = false;

  constructor(
    name: string,
    recoverable: boolean,
    private readonly site: Site & { tls?: TlsSettings; pool: SessionPool; greeting?: Promise<void> },
  ) {
    this.#backoff = new Backoff(site.env);
    const lend = (): Channel => new WebChannel(name, site, this.#connection, () => this.#giveBack());
    this.#slot = site.pool.add({ name, recoverable, lend });
  }

  /** Connects now, if it is down. */
  start(): void {
    if (this.#closed || this.#slot.state !== 'down') return;
    this.#slot.set('binding');
    void this.#restore();
  }

  close(): void {
    this.#closed = true;
    this.#backoff.cancel();
    this.#slot.set('down');
    this.#connection?.close('the link was closed');
  }

  #giveBack(): void {
    if (this.#closed) return;
    if (this.#connection.open) return this.#slot.set('free');
    this.#slot.set('binding');
    this.#backoff.reset();
    void this.#restore({ greet: !this.#connection.endedInOrder });
  }

  #lost(): void {
    if (this.#slot.state !== 'free') return;
    this.#slot.set('binding');
    if (this.site.env.now() - this.#openedAt >= STEADY_MS) this.#backoff.reset();
    this.#backoff.later(() => void this.#restore());
  }

  async #restore({ greet = true } = {}): Promise<void> {
    if (this.#connecting) return;
    const { name, pool, logger } = this.site;
    this.#backoff.cancel();
    this.#connecting = true;
    try {
      await this.#dial();
      if (greet) await this.#greetOrWait();
      // A region may close after every answer.
      if (!this.#connection.open) await this.#dial();
      if (!this.#closed) this.#slot.set('free');
    } catch (cause) {
      this.#connection?.close();
      if (this.#closed) return;
      const error = toGatewayError(cause);
      if (pool.failure?.error.message !== error.message) logger.warn({ system: name }, error.message);
      pool.failure = { layer: cause instanceof DialError ? cause.layer : 'bind', error };
      this.#slot.set('down');
      this.#backoff.later(() => void this.#restore());
    } finally {
      this.#connecting = false;
    }
  }

  async #dial(): Promise<void> {
    const { name, env, settings, tls, signOn } = this.site;
    const refusal = signOn?.failure;
    if (refusal) throw refusal;
    const stream = await dialHost(env, settings.address, { wire: cicsWebWire, tls });
    this.#connection = new Connection(stream, name, () => this.#lost());
    this.#openedAt = env.now();
    if (this.#closed) throw new DialError('tcp', `the link to ${name} is closed`);
  }

  /** A user may have only one PassTicket a second, so connections that open together share a greeting. */
  #greetOrWait(): Promise<void> {
    const { site } = this;
    if (site.users?.own === undefined) return this.#greet();
    return (site.greeting ??= this.#greet().finally(() => (site.greeting = undefined)));
  }

  /** The greeting comes first, so that a wrong path, password or version never costs a call. */
  async #greet(): Promise<void> {
    const { name, env, tls } = this.site;
    const options = { clock: env, deadline: env.now() + GREETING_MS };
    const body = buildRequest({ commands: [] });
    const reply = await exchange(this.site, this.#connection, { body }, options).catch((cause: unknown) => {
      // TLS 1.3 refuses a client's certificate only after the handshake, so that shows here.
      const refusedCertificate =
        tls && cause instanceof AnswerLost && /alert|certificate/i.test(cause.message);
      throw new DialError(refusedCertificate ? 'tls' : 'bind', messageOf(cause), cause);
    });
    if (reply.status !== 'committed') throw new DialError('bind', `${name}: ${explain(reply)}`);
  }
}
