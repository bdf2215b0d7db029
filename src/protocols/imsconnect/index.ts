// The link to IMS through IMS Connect: a pool of persistent sockets, and readers of its hold queues and callouts.
import type { CalloutServer } from '../../core/callout.js';
import type { Env } from '../../core/env.js';
import type { DataFlow } from '../../core/flow.js';
import type { Channel, Forgotten } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { PooledLink } from '../../net/pooled-link.js';
import { sessionNames } from '../../net/session-names.js';
import { Callouts } from './callouts/index.js';
import { ClientQueues } from './client-queues.js';
import { Dialler } from './dialler.js';
import { Composer } from './messages.js';
import { ReplyReaders } from './reply-readers.js';
import { Session, type Shared } from './session.js';
import type { ImsConnectSettings } from './settings.js';
import { UsedIds } from './used-ids.js';

export { hashedName } from './client-ids.js';
export { isSignOnRefusal } from './failures.js';
export type { ImsConnectSettings } from './settings.js';

export class ImsConnectLink extends PooledLink {
  readonly #shared: Shared;
  readonly #sessions: Session[];
  /** Each IMS Connect has hold queues of its own, so every address is read. */
  readonly #readers: ReplyReaders[];
  readonly #clientQueues: ClientQueues[];
  /** Undefined stands for output that belongs to no return transaction. */
  readonly #rtransids: Set<string | undefined>;
  /** When each was last named. Those of the settings are not here, and are read for ever. */
  readonly #namedAt = new Map<string, number>();
  /** Names that have been idle for long. Output can still come for them, so they are looked at now and then. */
  readonly #quiet = new Set<string>();
  #callouts?: Callouts;
  #servesCallouts = false;
  #started = false;
  #attached = false;

  constructor(settings: ImsConnectSettings, env: Env, logger: Logger) {
    super('imsconnect', env, settings, settings.recoverableSessions > 0);
    const shared: Shared = {
      env,
      logger,
      settings,
      dialler: new Dialler(env, settings),
      pool: this.pool,
      expectOutput: (rtransid) => this.readReplies(rtransid),
      usedIds: new UsedIds(settings.clientIdFile, logger),
      expectOwnOutput: ({ address, clientId }, queued) =>
        this.#clientQueues[settings.addresses.indexOf(address)]?.used(clientId, queued),
    };
    const sessions = (count: number, recoverable: boolean): Session[] =>
      sessionNames(count, recoverable).map((name) => new Session(name, recoverable, shared));
    this.#shared = shared;
    this.#sessions = [...sessions(settings.sessions, false), ...sessions(settings.recoverableSessions, true)];
    this.#readers = settings.addresses.map((address) => new ReplyReaders(shared, address));
    this.#clientQueues = settings.addresses.map((address) => new ClientQueues(shared, address));
    this.#rtransids = new Set([...settings.replyTransids, undefined]);
    void shared.usedIds.earlier.then((ids) => {
      for (const queues of this.#clientQueues) for (const id of ids) queues.used(id, true);
    });
  }

  start(): Promise<void> {
    if (!this.#started) {
      this.#started = true;
      for (const session of this.#sessions) session.start();
      this.#readAll();
      if (this.#servesCallouts) this.#callouts?.start();
    }
    return this.pool.settled();
  }

  override onAttach(handle: (channel: Channel) => void): void {
    super.onAttach(handle);
    if (this.#attached) return;
    this.#attached = true;
    this.#readAll();
  }

  serveCallouts(server: CalloutServer): void {
    this.#callouts ??= new Callouts(this.#shared, server);
    this.#servesCallouts = true;
    if (this.#started) this.#callouts.start();
  }

  async stopCallouts(): Promise<void> {
    this.#servesCallouts = false;
    await this.#callouts?.stop();
  }

  check(message: DataFlow): void {
    new Composer(this.#shared.settings).add(message, false);
  }

  readReplies(rtransid: string | undefined): void {
    const known = this.#rtransids.has(rtransid);
    if (rtransid !== undefined && (!known || this.#namedAt.has(rtransid)))
      this.#namedAt.set(rtransid, this.env.now());
    if (known) return;
    this.#rtransids.add(rtransid);
    if (rtransid !== undefined) this.#quiet.delete(rtransid);
    this.#read([rtransid]);
  }

  lookForReplies(rtransid: string): void {
    if (this.#rtransids.has(rtransid) || this.#quiet.has(rtransid)) return;
    this.#quiet.add(rtransid);
    this.#read([rtransid], { quiet: true });
  }

  forgetReplies(idle: number): Forgotten {
    const gone = [];
    const since = this.env.now() - idle;
    for (const [name, namedAt] of this.#namedAt) {
      if (namedAt > since || !this.#readers.every((readers) => readers.emptySince(name, since))) continue;
      this.#rtransids.delete(name);
      this.#namedAt.delete(name);
      this.lookForReplies(name);
      gone.push(name);
    }
    return { gone, kept: this.#rtransids };
  }

  close(): Promise<void> {
    this.pool.close();
    for (const part of [...this.#sessions, ...this.#readers, ...this.#clientQueues]) part.close();
    this.#callouts?.close();
    this.#shared.dialler.close();
    return this.#shared.usedIds.settled();
  }

  #readAll(): void {
    this.#read(this.#rtransids);
    this.#read(this.#quiet, { quiet: true });
    if (this.#started && this.#attached) for (const queues of this.#clientQueues) queues.start();
  }

  /** Output stays in IMS until somebody is there to store it. */
  #read(rtransids: Iterable<string | undefined>, { quiet = false } = {}): void {
    if (!this.#started || !this.#attached) return;
    for (const rtransid of rtransids) for (const readers of this.#readers) readers.read(rtransid, quiet);
  }
}
