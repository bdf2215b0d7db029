// Keeps what this instance has open in step with the leases that it holds.
import type { Member, MemberStore, MemberView } from '../../queues/member-store.js';
import type { Logger } from '../core/logger.js';
import { assignLeases } from './assign.js';

/** One system's link, whose PUs are leased. */
export interface LeaseUser {
  readonly system: string;
  /** It has a session of its own. */
  readonly up: boolean;
  /** The leases that it could hold. Without a view, those to use while Redis cannot say. */
  leases(view?: MemberView): string[];
  /** Fences off the earlier holder. From then on the PU's logged sessions may bind. */
  takeOver(lease: string): Promise<void>;
  /** Does nothing if it is open. */
  open(lease: string): void;
  /** Work in progress gets `graceMs`. Without it the sessions end as in a failure. */
  shut(lease: string, graceMs?: number): Promise<void>;
  /** Open, or made ready to be. */
  readonly inUse: string[];
}

interface LeaseManagerOptions {
  id: string;
  memberStore: MemberStore;
  logger: Logger;
  /** How long work in progress may hold up a hand-over. */
  graceMs: number;
  /** A hand-over is ready to be completed. */
  onShut(): void;
}

export class LeaseManager {
  readonly leaseUsers = new Set<LeaseUser>();
  /** Leases that are being given up, or are lost, while their sessions end. */
  readonly #shutting = new Set<string>();
  readonly #held = new Set<string>();
  #hasFollowed = false;

  constructor(private readonly options: LeaseManagerOptions) {}

  offers(view: MemberView | undefined): Member['systems'] {
    return Object.fromEntries(
      [...this.leaseUsers].map((leaseUser) => [
        leaseUser.system,
        { leases: view ? leaseUser.leases(view) : [], up: leaseUser.up },
      ]),
    );
  }

  /** Claims and releases what the plan says. True if the member list has changed, and has to be read again. */
  async negotiate({ members, holders }: MemberView): Promise<boolean> {
    const { id, memberStore } = this.options;
    const plan = assignLeases(members, holders);
    const changes: Promise<unknown>[] = [];
    for (const [lease, planned] of plan) {
      const holder = holders.get(lease);
      const free = !members.some((member) => member.id === holder);
      if (planned === id && free) changes.push(memberStore.claim(lease, holder));
    }
    for (const [lease, holder] of holders) {
      const unwanted = holder === id && plan.get(lease) !== id;
      if (unwanted && !this.#inUse().has(lease)) changes.push(memberStore.release(lease));
    }
    await Promise.all(changes);
    return changes.length > 0;
  }

  /** Opens what is ours and shuts the rest. True once nothing that the plan gives us is still to come. */
  async follow(view: MemberView): Promise<boolean> {
    const { id, logger, graceMs } = this.options;
    const { members, holders } = view;
    const planned = [...assignLeases(members, holders)].flatMap(([lease, to]) => (to === id ? lease : []));
    const ours = planned.filter((lease) => holders.get(lease) === id && !this.#shutting.has(lease));
    for (const lease of this.#inUse()) {
      if (ours.includes(lease)) continue;
      const holder = holders.get(lease);
      if (this.#held.delete(lease)) {
        if (holder === id) logger.info({ pu: lease }, 'handing a PU over');
        else logger.warn({ pu: lease, instance: holder }, 'the lease of a PU is lost');
      }
      this.#shut(lease, holder === id ? graceMs : undefined);
    }
    await Promise.all(ours.map((lease) => this.#take(lease, view)));
    this.#hasFollowed ||= ours.length > 0;
    return ours.length === planned.length;
  }

  /** While Redis cannot say who holds what. The host admits one circuit for a PU, so two cannot both succeed. */
  openUnleased(leasesOf: (leaseUser: LeaseUser) => string[]): void {
    for (const leaseUser of this.leaseUsers) {
      for (const lease of leasesOf(leaseUser)) if (!this.#shutting.has(lease)) leaseUser.open(lease);
    }
  }

  shutAll(): void {
    for (const lease of this.#inUse()) this.#shut(lease);
  }

  async #take(lease: string, view: MemberView): Promise<void> {
    const users = [...this.leaseUsers].filter((leaseUser) => leaseUser.leases(view).includes(lease));
    await Promise.all(users.map((leaseUser) => leaseUser.takeOver(lease)));
    // All in one turn, so that systems which share a PU have their LUs on it before the host activates them.
    for (const leaseUser of users) leaseUser.open(lease);
    if (this.#held.has(lease)) return;
    this.#held.add(lease);
    const level = view.members.length > 1 || this.#hasFollowed ? 'info' : 'debug';
    this.options.logger[level]({ pu: lease, systems: users.map(({ system }) => system) }, 'holding a PU');
  }

  #inUse(): Set<string> {
    return new Set([...this.#shutting, ...[...this.leaseUsers].flatMap(({ inUse }) => inUse)]);
  }

  #shut(lease: string, graceMs?: number): void {
    if (this.#shutting.has(lease)) return;
    this.#shutting.add(lease);
    void Promise.all([...this.leaseUsers].map((leaseUser) => leaseUser.shut(lease, graceMs))).then(() => {
      this.#shutting.delete(lease);
      this.options.onShut();
    });
  }
}
