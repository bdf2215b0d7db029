import type { CalloutServer } from '../core/callout.js';
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { asUser, type HostUsers } from '../core/host-users.js';
import type { Allocate, Channel, Forgotten, Link, LinkStatus, Protocol } from '../core/link.js';
import { pause } from '../core/waiting.js';

/** Why a link is kept stopped, in the words that a refused caller gets. */
const HOLDS = {
  'out-of-service': 'is out of service',
  released: 'has been released by an operator',
} as const;

export type Hold = keyof typeof HOLDS;

/** A session that falls free tells nobody, because that would cost every call. */
const IDLE_POLL_MS = 20;

/** A link that can be stopped and started again. A protocol's own link lives once, so each start has a new one. */
export class ManagedLink implements Link, Record<keyof Link, unknown> {
  readonly protocol: Protocol;
  readonly check: Link['check'];
  readonly readReplies: Link['readReplies'];
  readonly #held = new Set<Hold>();
  readonly #watchers = new Set<() => void>();
  readonly #rtransids = new Set<string>();
  readonly #quiet = new Set<string>();
  readonly #available = new Map<string, number>();
  #link: Link;
  #open = true;
  #freed = false;
  #starting?: Promise<void>;
  #started = false;
  #closed = false;
  /** When busy sessions are no longer waited for. */
  #stopBy = Infinity;
  #changing: Promise<unknown> = Promise.resolve();
  #onAttach?: (channel: Channel) => void;
  #calloutServer?: CalloutServer;

  constructor(
    private readonly system: string,
    private readonly clock: Clock,
    private readonly openLink: () => Link,
    private readonly users?: HostUsers,
  ) {
    this.#link = this.#newLink();
    this.protocol = this.#link.protocol;
    if (this.#link.check) this.check = (message) => this.#link.check?.(message);
    if (!this.#link.readReplies) return;
    this.readReplies = (rtransid) => {
      this.#rtransids.add(rtransid);
      if (this.#open) this.#link.readReplies?.(rtransid);
    };
  }

  get held(): ReadonlySet<Hold> {
    return this.#held;
  }

  /** The weightiest of the reasons that hold it. */
  get holdInForce(): Hold | undefined {
    return (Object.keys(HOLDS) as Hold[]).find((reason) => this.#held.has(reason));
  }

  /** It is held, and its sessions have yet to end. */
  get freeing(): boolean {
    return this.#held.size > 0 && !this.#freed;
  }

  /** Refuses new work at once. Resolves when the link has stopped, for which busy sessions get `graceMs`. */
  hold(reason: Hold, { graceMs = 0 } = {}): Promise<void> {
    this.#held.add(reason);
    this.#stopBy = Math.min(this.#stopBy, this.clock.now() + graceMs);
    return this.#change();
  }

  /** If no other reason holds it, this resolves as `start` does. */
  resume(reason: Hold): Promise<void> {
    this.#held.delete(reason);
    if (!this.#stopping) this.#stopBy = Infinity;
    return this.#change();
  }

  start(): Promise<void> {
    this.#started = true;
    return this.#change();
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#stopBy = 0;
    return this.#change();
  }

  allocate(options: Allocate): Promise<Channel> {
    if (options.user !== undefined) return this.#allocateAs(options.user, options);
    const reason = this.#held.size > 0 ? this.holdInForce : undefined;
    if (!reason) return this.#link.allocate(options);
    const message = `the connection to ${this.system} ${HOLDS[reason]}`;
    return Promise.reject(new GatewayError('unavailable', message, { condition: 'SYSIDERR' }));
  }

  onAttach(handle: (channel: Channel) => void): void {
    this.#onAttach = handle;
    this.#link.onAttach(handle);
  }

  serveCallouts(server: CalloutServer): void {
    this.#calloutServer = server;
    if (this.#open && !this.#stopping) this.#link.serveCallouts?.(server);
  }

  async stopCallouts(): Promise<void> {
    this.#calloutServer = undefined;
    await this.#link.stopCallouts?.();
  }

  lookForReplies(rtransid: string): void {
    this.#quiet.add(rtransid);
    if (this.#open) this.#link.lookForReplies?.(rtransid);
  }

  forgetReplies(idle: number): Forgotten | undefined {
    const names = this.#open ? this.#link.forgetReplies?.(idle) : undefined;
    for (const name of names?.gone ?? []) {
      this.#rtransids.delete(name);
      this.#quiet.add(name);
    }
    return names;
  }

  recycle(session: string): boolean {
    return this.#link.recycle?.(session) ?? false;
  }

  /** The limit outlasts a release of the connection. */
  async setMode(name: string, available: number): Promise<void> {
    this.#available.set(name, available);
    if (this.#open) await this.#link.setMode?.(name, available);
  }

  /** The limits that an operator has set, by mode. */
  get available(): ReadonlyMap<string, number> {
    return this.#available;
  }

  releaseSession(session: string, force: boolean): boolean {
    return this.#link.releaseSession?.(session, force) ?? false;
  }

  status(): LinkStatus {
    const status = this.#link.status();
    return this.#held.size === 0 ? status : { up: false, sessions: status.sessions, waiting: status.waiting };
  }

  onChange(handle: () => void): () => void {
    this.#watchers.add(handle);
    return () => void this.#watchers.delete(handle);
  }

  async #allocateAs(user: string, options: Allocate): Promise<Channel> {
    await this.users?.awaitTurn(user, options);
    return asUser(await this.allocate({ ...options, user: undefined }), user);
  }

  get #stopping(): boolean {
    return this.#closed || this.#held.size > 0;
  }

  #notify(): void {
    for (const watcher of [...this.#watchers]) watcher();
  }

  #newLink(): Link {
    const link = this.openLink();
    link.onChange(() => this.#notify());
    if (this.#onAttach) link.onAttach(this.#onAttach);
    for (const rtransid of this.#rtransids) link.readReplies?.(rtransid);
    for (const rtransid of this.#quiet) link.lookForReplies?.(rtransid);
    for (const [name, available] of this.#available) void link.setMode?.(name, available);
    return link;
  }

  /** Changes take turns, but none waits for sessions to bind: a lost lease must stop the link at once. */
  async #change(): Promise<void> {
    this.#notify();
    const changed = this.#changing.then(() => (this.#stopping ? this.#stop() : this.#run()));
    this.#changing = changed.catch(() => undefined);
    await changed;
    await this.#starting;
  }

  #run(): void {
    if (!this.#open) this.#link = this.#newLink();
    this.#open = true;
    this.#freed = false;
    if (this.#calloutServer) this.#link.serveCallouts?.(this.#calloutServer);
    if (this.#started) this.#starting ??= this.#link.start();
  }

  async #stop(): Promise<void> {
    const { clock } = this;
    let answering = this.#open && this.#calloutServer !== undefined;
    if (answering) void this.#link.stopCallouts?.().then(() => (answering = false));
    const busy = (): boolean =>
      answering || this.#link.status().sessions.some(({ state }) => state === 'busy');
    while (this.#open && this.#stopping && clock.now() < this.#stopBy && busy()) {
      await pause(clock, IDLE_POLL_MS);
    }
    if (!this.#open || !this.#stopping) return;
    this.#open = false;
    this.#starting = undefined;
    await this.#link.close();
    this.#freed = true;
    this.#notify();
  }
}
