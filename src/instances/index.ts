// The gateways that share one Redis. A gateway that is alone is the only member, and works the same way.
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import { MemberStore, type Member, type MemberView } from '../../queues/member-store.js';
import type { Store } from '../../queues/store.js';
import { wallTime, type Clock } from '../core/env.js';
import { messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { version } from '../core/package.js';
import type { Limits } from '../config/limits.js';
import type { InstanceSettings } from './settings.js';
import { Elsewhere } from './elsewhere.js';
import { Membership } from './membership.js';
import { Relay } from './relay.js';
import { LeaseManager, type LeaseUser } from './lease-manager.js';

/** An instance's id is the first two groups of a UUID, and of every id that it gives out. */
const ID_LENGTH = 13;

interface InstancesOptions {
  node: string;
  store: Store;
  clock: Clock;
  logger: Logger;
}

interface Events {
  /** It has left, or its lease has run out. */
  departure: [id: string];
  /** The members and their leases have been read again. */
  view: [];
}

export class Instances extends EventEmitter<Events> {
  /** New for each process. */
  readonly id = randomUUID().slice(0, ID_LENGTH);
  readonly relay: Relay;
  readonly #self: Omit<Member, 'systems'>;
  readonly #memberStore: MemberStore;
  readonly #leaseManager: LeaseManager;
  readonly #membership: Membership;
  #reported?: string;

  constructor(
    { instances: settings, limits }: { instances: InstanceSettings; limits: Limits },
    private readonly options: InstancesOptions,
  ) {
    super();
    const { node, store, clock, logger } = options;
    const graceMs = limits.drainTimeout;
    const { id } = this;
    const wake = (): void => this.wake();
    const memberStore = (this.#memberStore = new MemberStore(store, id, settings.lease));
    const relay = (this.relay = new Relay({
      id,
      store,
      clock,
      logger,
      patience: settings.lease,
      onNudge: wake,
    }));
    const leaseManager = (this.#leaseManager = new LeaseManager({
      id,
      memberStore,
      logger,
      graceMs,
      onShut: wake,
    }));
    const self = (this.#self = { id, node, since: wallTime(clock), url: settings.url, version });
    const onView = (view: MemberView, before?: MemberView): void => this.#compare(view, before);
    const onFailure = (error: unknown): void => this.#report(messageOf(error));
    this.#membership = new Membership({
      self,
      settings,
      clock,
      memberStore,
      relay,
      leaseManager,
      onView,
      onFailure,
    });
    store.on('up', wake);
  }

  /** The member list as it was last read. */
  get view(): MemberView | undefined {
    return this.#membership.view;
  }

  get reachesRedis(): boolean {
    return this.options.store.health().up && !this.#membership.refused;
  }

  get others(): Member[] {
    return this.#membership.others;
  }

  /** The member list as it is now. */
  read(): Promise<MemberView> {
    return this.#memberStore.read();
  }

  /** Resolves once this instance is on the member list, or Redis has failed to answer. */
  join(): Promise<void> {
    return this.#membership.settle(0);
  }

  /** Tells the others where callers reach this instance, unless the configuration has. */
  advertise(url: string): Promise<void> {
    this.#self.url ??= url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, `//${hostname()}:`);
    return this.#membership.settle(0);
  }

  /** Something that the member list shows has changed. */
  wake(): void {
    this.#membership.wake();
  }

  /** For what lives in this process's memory. It is a UUID that shows where. */
  newId(): string {
    return this.id + randomUUID().slice(ID_LENGTH);
  }

  /** Throws if another instance gave this id out, and still runs. */
  checkIsOurs(id: string, what: string, forward: boolean): void {
    const maker = this.others.find((member) => id.startsWith(member.id));
    if (maker) throw new Elsewhere(what, maker, forward);
  }

  /** Another instance that has a session with the system. */
  serving(system: string): Member | undefined {
    if (!this.#membership.inTouch) return undefined;
    return this.others.find(({ systems }) => systems[system]?.up);
  }

  /** It lacks a PU of some system, so units of work are better left to the oldest instance, which has all. */
  get standsBy(): boolean {
    const oldest = this.view?.members[0];
    if (!oldest || oldest.id === this.id) return false;
    return [...this.#leaseManager.leaseUsers].some(({ inUse }) => inUse.length === 0);
  }

  checkHasEverySystem(): void {
    const [oldest] = this.others;
    if (oldest && this.standsBy) throw new Elsewhere('a PU of every system', oldest, true);
  }

  /** Resolves when the tenant has the PUs that are due to this instance. */
  admit(leaseUser: LeaseUser): Promise<void> {
    this.#leaseManager.leaseUsers.add(leaseUser);
    return this.#membership.settle();
  }

  /** Call it once the tenant's PUs are shut. */
  dismiss(leaseUser: LeaseUser): void {
    this.#leaseManager.leaseUsers.delete(leaseUser);
    this.wake();
  }

  /** Asks Redis, not the view. */
  holds(lease: string): Promise<boolean> {
    return this.#memberStore.holds(lease);
  }

  /** Call it after the links have closed, and before Redis does. */
  async close(): Promise<void> {
    await this.#membership.leave();
    this.relay.close();
  }

  /** The store reports its own outages. */
  #report(reason: string): void {
    const { store, logger } = this.options;
    if (reason === this.#reported || !store.health().up) return;
    this.#reported = reason;
    logger.warn({ reason }, "cannot keep this instance's leases");
  }

  #compare(view: MemberView, before?: MemberView): void {
    const { logger } = this.options;
    const without = (some?: MemberView, known?: MemberView): Member[] =>
      some?.members.filter(({ id }) => id !== this.id && !known?.members.some((other) => other.id === id)) ??
      [];
    for (const { id, url } of without(view, before))
      logger.info({ instance: id, url }, 'another instance is running');
    for (const { id, url } of without(before, view)) {
      logger.warn({ instance: id, url }, 'another instance has gone');
      this.emit('departure', id);
    }
    this.emit('view');
  }
}
