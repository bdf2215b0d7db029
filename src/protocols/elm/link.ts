// The link to a listener. Each call has a connection of its own, so a session is only the right to make one.
import type { ByteStream, TlsSettings } from '../../core/env.js';
import type { Channel } from '../../core/link.js';
import { Backoff } from '../../net/backoff.js';
import { dialHost, type DialError } from '../../net/dial.js';
import type { Slot } from '../../net/pool.js';
import { PooledLink } from '../../net/pooled-link.js';
import { sessionNames } from '../../net/session-names.js';
import type { SignOn } from '../../net/sign-on/index.js';
import { CommandsOnlyChannel } from '../commands-only.js';
import type { LinkContext } from '../protocol.js';
import type { Settings } from './settings.js';
import { elmWire } from './wire.js';

interface Site extends Pick<LinkContext, 'name' | 'env' | 'logger' | 'tap'> {
  settings: Settings;
  signOn?: SignOn;
  tls?: TlsSettings;
}

export class ElmChannel extends CommandsOnlyChannel implements Channel {
  readonly protocol = 'elm';

  constructor(
    readonly session: string,
    readonly link: ElmLink,
    protected readonly onRelease: () => void,
  ) {
    super(link.site.name);
  }
}

export class ElmLink extends PooledLink {
  /** The connections of calls in progress, which closing the link cuts. */
  readonly streams = new Set<ByteStream>();
  readonly #slots: Slot[];
  readonly #backoff: Backoff;
  /** The state of each session that no call holds. */
  #idle: 'binding' | 'free' | 'down' = 'down';
  #closed = false;

  constructor(readonly site: Site) {
    const { name: system, env, settings } = site;
    super('elm', env, { ...settings, system }, settings.recoverableSessions > 0);
    this.#backoff = new Backoff(env);
    const slots = (count: number, recoverable: boolean): Slot[] =>
      sessionNames(count, recoverable).map((name) => {
        const lend = (): Channel => new ElmChannel(name, this, () => slot.set(this.#idle));
        const slot: Slot = this.pool.add({ name, recoverable, lend });
        return slot;
      });
    this.#slots = [...slots(settings.sessions, false), ...slots(settings.recoverableSessions, true)];
  }

  start(): Promise<void> {
    this.#become('binding');
    this.#probe();
    return this.pool.settled();
  }

  /** A failure takes the link down until the port answers again. */
  async dial(): Promise<ByteStream> {
    const { name, env, settings, tls, logger } = this.site;
    try {
      const stream = await dialHost(env, settings.address, { wire: elmWire, tls });
      this.#backoff.cancel();
      this.#backoff.reset();
      this.#become('free');
      if (this.#closed) stream.destroy();
      return stream;
    } catch (cause) {
      const error = cause as DialError;
      if (this.#idle !== 'down') logger.warn({ system: name }, error.message);
      this.pool.failure = { layer: error.layer, error };
      this.#become('down');
      if (!this.#closed) this.#backoff.later(() => this.#probe());
      throw error.with({ outcome: 'not-sent' });
    }
  }

  close(): Promise<void> {
    this.pool.close();
    this.#become('down');
    this.#closed = true;
    this.#backoff.cancel();
    for (const stream of this.streams) stream.destroy();
    return Promise.resolve();
  }

  /** It sends nothing, so the listener starts no task. */
  #probe(): void {
    this.dial().then(
      (stream) => stream.destroy(),
      () => {},
    );
  }

  #become(state: 'binding' | 'free' | 'down'): void {
    if (this.#closed || state === this.#idle) return;
    this.#idle = state;
    for (const slot of this.#slots) if (slot.state !== 'busy') slot.set(state);
  }
}
