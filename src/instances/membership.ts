// This instance's place on the member list: it renews its entry, notices who has gone, and keeps its leases in step.
import type { Member, MemberStore, MemberView } from '../../queues/member-store.js';
import { wallTime, type Clock } from '../core/env.js';
import { Wakeup } from '../core/waiting.js';
import type { Relay } from './relay.js';
import type { InstanceSettings } from './settings.js';
import type { LeaseManager } from './lease-manager.js';

const RENEWALS_PER_LEASE = 5;

interface MembershipOptions {
  self: Omit<Member, 'systems'>;
  settings: InstanceSettings;
  clock: Clock;
  memberStore: MemberStore;
  relay: Relay;
  leaseManager: LeaseManager;
  /** The member list has been read. */
  onView(view: MemberView, before: MemberView | undefined): void;
  onFailure(error: unknown): void;
}

interface Waiter {
  /** From then on it no longer waits for another instance to hand a PU over. */
  deadline: number;
  resolve: () => void;
}

export class Membership {
  view?: MemberView;
  /** Redis did not take the latest renewal. A Cluster client shows no other sign that our master has gone. */
  refused = false;
  readonly #wakeup: Wakeup;
  readonly #waiters = new Set<Waiter>();
  #running?: Promise<void>;
  #stopped = false;
  /** The last entry that the others were told of. */
  #announced?: string;
  #renewedAt = -Infinity;
  /** Since when renewals have had no gap. */
  #steadySince = -Infinity;

  constructor(private readonly options: MembershipOptions) {
    this.#wakeup = new Wakeup(options.clock);
  }

  get others(): Member[] {
    return this.view?.members.filter(({ id }) => id !== this.options.self.id) ?? [];
  }

  /** Its view is recent enough to act on. */
  get inTouch(): boolean {
    const { clock, settings } = this.options;
    return clock.now() - this.#renewedAt < settings.lease;
  }

  /** Resolves when the member list says what is true here, and the PUs that are due to us are open. Never rejects. */
  settle(patience = this.options.settings.lease): Promise<void> {
    if (this.#stopped) return Promise.resolve();
    this.#running ??= this.#run();
    this.wake();
    const deadline = this.options.clock.now() + patience;
    return new Promise((resolve) => this.#waiters.add({ deadline, resolve }));
  }

  wake(): void {
    this.#wakeup.notify();
  }

  /** Call it once the links have closed. The others take the PUs at once. */
  async leave(): Promise<void> {
    this.#stopped = true;
    this.wake();
    await this.#running;
    for (const { resolve } of this.#waiters) resolve();
    await this.options.memberStore.remove(this.options.self.id).catch(() => undefined);
    await this.#nudgeOthers();
  }

  async #nudgeOthers(): Promise<void> {
    await Promise.all(this.others.map(({ id }) => this.options.relay.nudge(id)));
  }

  get #interval(): number {
    return this.options.settings.lease / RENEWALS_PER_LEASE;
  }

  async #run(): Promise<void> {
    const { clock } = this.options;
    for (await this.#wakeup.sleep(0); !this.#stopped; await this.#wakeup.sleep(this.#interval)) {
      const waiters = [...this.#waiters];
      const settled = await this.#round().catch((error: unknown) => this.#withoutRedis(error));
      for (const waiter of waiters) {
        if (!settled && clock.now() < waiter.deadline) continue;
        this.#waiters.delete(waiter);
        waiter.resolve();
      }
    }
  }

  async #round(): Promise<boolean> {
    const { leaseManager } = this.options;
    if (!this.view) await this.#clearTheDead();
    let changed = false;
    for (;;) {
      const offered = JSON.stringify(leaseManager.offers(this.view));
      const view = await this.#renew();
      // What we could hold depends on the member list, and the plan on what all could hold.
      if (JSON.stringify(leaseManager.offers(view)) !== offered) continue;
      if (!(await this.#evictLapsed(view)) && !(await leaseManager.negotiate(view))) {
        const entry = JSON.stringify(this.#entry());
        if (changed || entry !== this.#announced) await this.#nudgeOthers();
        this.#announced = entry;
        return leaseManager.follow(view);
      }
      changed = true;
    }
  }

  /**
   * Before they can be counted among those that need a PU. A silent one with our data directory
   * is our own former self; any other gets the rest of its lease.
   */
  async #clearTheDead(): Promise<void> {
    const { self, memberStore, relay, clock } = this.options;
    const began = clock.now();
    for (;;) {
      const { members, lapsed } = await memberStore.read();
      const isSettled = async ({ id, node }: Member): Promise<boolean> => {
        if (id === self.id || (await relay.answers(id))) return true;
        return node === self.node ? memberStore.remove(id) : lapsed.has(id) && memberStore.evict(id);
      };
      const giveUp = clock.now() - began > this.options.settings.lease || this.#stopped;
      if ((await Promise.all(members.map(isSettled))).every(Boolean) || giveUp) return;
      await this.#wakeup.sleep(this.#interval);
    }
  }

  #entry(): Member {
    return { ...this.options.self, systems: this.options.leaseManager.offers(this.view) };
  }

  /** One that was taken for dead joins again as the youngest, so that it displaces nobody. */
  async #enter(): Promise<MemberView> {
    const { self, memberStore, clock } = this.options;
    const identity = this.view?.identity ?? self.node;
    const { members, ...rest } = await memberStore.renew(this.#entry(), identity, 'stay');
    if (members.some(({ id }) => id === self.id)) return { members, ...rest };
    self.since = Math.max(wallTime(clock), ...members.map(({ since }) => since + 1));
    return memberStore.renew(this.#entry(), identity, 'join');
  }

  async #renew(): Promise<MemberView> {
    const { clock, settings } = this.options;
    const before = this.view;
    const view = await this.#enter().catch((error: unknown) => {
      this.refused = true;
      throw error;
    });
    this.refused = false;
    const now = clock.now();
    if (now - this.#renewedAt > settings.lease / 2) this.#steadySince = now;
    this.#renewedAt = now;
    this.view = view;
    this.options.onView(view, before);
    return view;
  }

  /** After an outage of Redis all have lapsed, so the others get time to come back too. */
  async #evictLapsed({ lapsed }: MemberView): Promise<boolean> {
    const { memberStore, clock, settings } = this.options;
    if (clock.now() - this.#steadySince < settings.lease) return false;
    await Promise.all([...lapsed].map((id) => memberStore.evict(id)));
    return lapsed.size > 0;
  }

  /**
   * Synchronous calls need no Redis, so the PUs stay open. But it may be that only we are cut off, and that the
   * host is refusing a new holder because of our circuit. So now and then we make way.
   */
  #withoutRedis(error: unknown): true {
    const { leaseManager, clock, settings } = this.options;
    const { view, others } = this;
    this.options.onFailure(error);
    const phase = (clock.now() - this.#renewedAt) % (settings.isolation + settings.lease);
    const isTheirs = (lease: string): boolean => others.some(({ id }) => id === view?.holders.get(lease));
    if (others.length > 0 && phase >= settings.isolation) leaseManager.shutAll();
    else leaseManager.openUnleased((leaseUser) => leaseUser.leases(view).filter((lease) => !isTheirs(lease)));
    return true;
  }
}
