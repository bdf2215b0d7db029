// The link to the host program: a pool of persistent HTTP connections.
import type { TlsSettings } from '../../core/env.js';
import { PooledLink } from '../../net/pooled-link.js';
import { sessionNames } from '../../net/session-names.js';
import type { Site } from './requests.js';
import { Session } from './session.js';

export class CicsWebLink extends PooledLink {
  readonly #sessions: Session[];
  #started = false;

  constructor(site: Site & { tls?: TlsSettings }) {
    const { name: system, env, settings } = site;
    super('cics-web', env, { ...settings, system }, settings.recoverableSessions > 0);
    const shared = { ...site, pool: this.pool };
    const sessions = (count: number, recoverable: boolean): Session[] =>
      sessionNames(count, recoverable).map((name) => new Session(name, recoverable, shared));
    this.#sessions = [...sessions(settings.sessions, false), ...sessions(settings.recoverableSessions, true)];
  }

  start(): Promise<void> {
    this.#started = true;
    this.reconnect();
    return this.pool.settled();
  }

  /** Sessions that are down try again at once. */
  reconnect(): void {
    if (this.#started) for (const session of this.#sessions) session.start();
  }

  close(): Promise<void> {
    this.pool.close();
    for (const session of this.#sessions) session.close();
    return Promise.resolve();
  }
}
