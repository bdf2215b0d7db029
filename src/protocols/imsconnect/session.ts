// One place in the pool, which keeps a working socket in it.
import type { Env } from '../../core/env.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { Timer } from '../../core/timer.js';
import { Backoff } from '../../net/backoff.js';
import { DialError } from '../../net/dial.js';
import type { SessionPool, Slot } from '../../net/pool.js';
import { CallChannel } from './call-channel.js';
import type { Connection } from './connection.js';
import type { Dialler } from './dialler.js';
import type { ImsConnectSettings } from './settings.js';
import type { UsedIds } from './used-ids.js';

/** What the sessions of one link share. */
export interface Shared {
  env: Env;
  logger: Logger;
  settings: ImsConnectSettings;
  dialler: Dialler;
  pool: SessionPool;
  expectOutput: (rtransid: string | undefined) => void;
  usedIds: UsedIds;
  /** Output to an alternate PCB may come for this socket's client id, or is `queued` for it now. */
  expectOwnOutput: (connection: Connection, queued: boolean) => void;
}

/** A socket that lasted this long did not merely answer and hang up. */
const STEADY_MS = 1000;

export class Session {
  readonly #slot: Slot;
  readonly #backoff: Backoff;
  #connection?: Connection;
  #connecting?: Promise<Connection>;
  #holder?: CallChannel;
  #pings?: Timer;
  #closed = false;

  constructor(
    readonly name: string,
    recoverable: boolean,
    readonly shared: Shared,
  ) {
    this.#backoff = new Backoff(shared.env);
    this.#slot = shared.pool.add({
      name,
      recoverable,
      lend: (): Channel => (this.#holder = new CallChannel(this)),
      recycle: () =>
        this.#connection?.close(new GatewayError('unavailable', 'an operator recycled the session')),
    });
  }

  start(): void {
    this.#slot.set('binding');
    this.#restore();
    const { env, settings } = this.shared;
    this.#pings = new Timer(env).every(settings.pingInterval, () => this.#pingIfIdle());
  }

  close(): void {
    this.#closed = true;
    this.#backoff.cancel();
    this.#pings?.clear();
    this.#slot.set('down');
  }

  /** The socket, if it can be used without a test. */
  get ready(): Connection | undefined {
    const fresh = !this.#connecting && this.#idleFor() <= this.shared.settings.pingAfter;
    return fresh && !this.#connection?.mayClose ? this.#connection : undefined;
  }

  /** Tests the socket, or replaces it. */
  connect(): Promise<Connection> {
    return (this.#connecting ??= this.#testOrReplace().finally(() => (this.#connecting = undefined)));
  }

  giveBack(): void {
    this.#holder = undefined;
    if (this.#closed) return;
    if (this.#connection && !this.#connecting) return this.#slot.set('free');
    this.#slot.set('binding');
    this.#restore();
  }

  #idleFor(): number {
    return this.shared.env.now() - (this.#connection?.lastHeard ?? -Infinity);
  }

  async #testOrReplace(): Promise<Connection> {
    const { dialler, env } = this.shared;
    if (this.#connection) await dialler.test(this.#connection);
    if (this.#connection) return this.#connection;
    const connection = await dialler.openAny();
    await this.shared.usedIds.add(connection.clientId);
    if (connection.failure) throw new DialError('tcp', connection.failure.message);
    const opened = env.now();
    connection.onClose((error) => {
      this.#connection = undefined;
      if (env.now() - opened >= STEADY_MS || this.#holder) this.#backoff.reset();
      if (this.#holder) return this.#holder.socketClosed(connection, error);
      if (this.#closed) return;
      this.#slot.set('binding');
      if (!this.#connecting) this.#backoff.later(() => this.#restore());
    });
    return (this.#connection = connection);
  }

  /** Makes the socket of a session that nobody holds fit for use. */
  #restore(): void {
    const { pool, logger, settings } = this.shared;
    this.connect().then(
      () => {
        if (this.#holder || this.#closed) return;
        if (this.#connection) this.#slot.set('free');
        else this.#backoff.later(() => this.#restore());
      },
      (cause: unknown) => {
        if (this.#holder || this.#closed) return;
        const error = toGatewayError(cause);
        if (pool.failure?.error.message !== error.message)
          logger.warn({ system: settings.system }, error.message);
        pool.failure = { layer: cause instanceof DialError ? cause.layer : 'tcp', error };
        this.#slot.set('down');
        this.#backoff.later(() => this.#restore());
      },
    );
  }

  #pingIfIdle(): void {
    const { settings } = this.shared;
    if (this.#slot.state === 'free' && this.#idleFor() >= settings.pingInterval / 2) this.#restore();
  }
}
