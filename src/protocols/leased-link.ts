import type { MemberView } from '../../queues/member-store.js';
import { GatewayError } from '../core/errors.js';
import type { Allocate, Channel, Link, LinkLayer, LinkStatus, Protocol } from '../core/link.js';
import type { SecondaryRecovery } from '../core/resync.js';
import { MOST_PUS, puOf, type Group, type GroupedLink, type NodeLink, type Pu } from '../sna/index.js';
import { Elsewhere } from '../instances/elsewhere.js';
import type { Instances } from '../instances/index.js';
import type { LeaseUser } from '../instances/lease-manager.js';

interface Holding {
  group: Group;
  /** The earlier holder is fenced off, so logged sessions may bind. */
  leased: boolean;
}

/** What only one instance at a time can be to the host: a PU, or a control point. Its `id` names the lease. */
export interface Leasable<Unit> {
  noun: string;
  /** The layer that is down while no instance holds one. */
  layer: LinkLayer;
  /** `view` is undefined while Redis does not answer. */
  offered(view?: MemberView): Unit[];
  add(unit: Unit, recovery?: SecondaryRecovery): Group;
}

/** An SNA link that has open only those of its system's sessions whose leases this instance holds. */
export class LeasedLink<Unit extends { id: string }> implements Link, LeaseUser {
  readonly protocol: Protocol;
  readonly system: string;
  readonly #holdings = new Map<string, Holding>();
  /** All that `leases` has named, by lease. */
  readonly #known = new Map<string, Unit>();
  #closed = false;

  constructor(
    private readonly link: GroupedLink & Pick<Link, 'setMode' | 'releaseSession'>,
    private readonly units: Leasable<Unit>,
    private readonly instances: Instances,
  ) {
    this.protocol = link.protocol;
    this.system = link.options.system;
    // Made now, though not started, so that a clash of addresses is an error in the configuration.
    for (const lease of this.leases(instances.view)) this.#holding(lease);
    let wasUp = false;
    link.onChange(() => {
      if (wasUp !== this.up) instances.wake();
      wasUp = this.up;
    });
  }

  get up(): boolean {
    return this.link.pool.up > 0;
  }

  get inUse(): string[] {
    return [...this.#holdings.keys()];
  }

  async start(): Promise<void> {
    if (this.#closed) return;
    await this.instances.admit(this);
    await this.link.pool.settled();
  }

  allocate(options: Allocate): Promise<Channel> {
    if (!this.#standsBy) return this.link.allocate(options);
    const other = this.instances.serving(this.system);
    return Promise.reject(
      other ? new Elsewhere(`the link to ${this.system}`, other, true) : this.#unserved(),
    );
  }

  onAttach(handle: (channel: Channel) => void): void {
    this.link.onAttach(handle);
  }

  recycle(session: string): boolean {
    return this.link.recycle(session);
  }

  async setMode(name: string, available: number): Promise<void> {
    await this.link.setMode?.(name, available);
  }

  releaseSession(session: string, force: boolean): boolean {
    return this.link.releaseSession?.(session, force) ?? false;
  }

  status(): LinkStatus {
    if (!this.#standsBy) return this.link.status();
    const idle = { sessions: [], waiting: 0 };
    if (this.instances.serving(this.system)) return { ...idle, up: true, standby: true };
    return { ...idle, up: false, failure: { layer: this.units.layer, error: this.#unserved() } };
  }

  onChange(handle: () => void): () => void {
    return this.link.onChange(handle);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.link.close();
    this.#holdings.clear();
    this.instances.dismiss(this);
  }

  leases(view?: MemberView): string[] {
    const offered = this.units.offered(view);
    for (const unit of offered) this.#known.set(unit.id, unit);
    return offered.map(({ id }) => id);
  }

  async takeOver(lease: string): Promise<void> {
    const holding = this.#holding(lease);
    if (!holding || holding.leased) return;
    await this.link.options.recovery?.takeOver?.(holding.group.logged);
    holding.leased = true;
  }

  open(lease: string): void {
    this.#holding(lease)?.group.start();
  }

  async shut(lease: string, graceMs?: number): Promise<void> {
    const holding = this.#holdings.get(lease);
    this.#holdings.delete(lease);
    if (holding) await this.link.remove(holding.group, graceMs);
  }

  get #standsBy(): boolean {
    return this.#holdings.size === 0 && !this.#closed;
  }

  #unserved(): GatewayError {
    const message = `this instance holds no ${this.units.noun} of ${this.system}, and knows of no other with a session to it`;
    return new GatewayError('unavailable', message, { condition: 'SYSIDERR' });
  }

  #holding(lease: string): Holding | undefined {
    const unit = this.#known.get(lease);
    if (this.#closed || !unit) return undefined;
    if (!this.#holdings.has(lease)) {
      const { recovery } = this.link.options;
      const group = this.units.add(unit, recovery && this.#onlyUnder(lease, recovery));
      this.#holdings.set(lease, { group, leased: false });
    }
    return this.#holdings.get(lease);
  }

  /** A BIND claims its session's log, which only the holder of the lease may do. */
  #onlyUnder(lease: string, recovery: SecondaryRecovery): SecondaryRecovery {
    const requireLease = async (): Promise<void> => {
      const held = (await this.instances.holds(lease)) && this.#holdings.get(lease)?.leased;
      if (!held)
        throw new GatewayError('unavailable', `this instance has no lease of ${this.units.noun} ${lease}`);
    };
    const asPrimary = recovery.asPrimary?.bind(recovery);
    return {
      bind: (session, primary) => requireLease().then(() => recovery.bind(session, primary)),
      stsn: (session, request) => recovery.stsn(session, request),
      started: (session, resynchronised) => recovery.started(session, resynchronised),
      quiesced: (session) => recovery.quiesced(session),
      asPrimary:
        asPrimary &&
        ((lu) => {
          const primary = asPrimary(lu);
          return { ...primary, bind: (session) => requireLease().then(() => primary.bind(session)) };
        }),
    };
  }
}

/** PUs without a configured IDNUM cost nothing, so there are as many as instances have ever run at once. */
export function leasedPus(link: NodeLink): Leasable<Pu> {
  const { options } = link;
  const offered = (view?: MemberView): Pu[] => {
    const puAt = (index: number): Pu => puOf({ ...options, node: view?.identity ?? options.node }, index);
    const fixed = (options.idnum ?? options.mac ?? options.cpname) !== undefined;
    let count = options.pus?.length ?? 1;
    if (view && !options.pus && !fixed) {
      const users = view.members.filter(({ systems }) => options.system in systems).length;
      while (count < MOST_PUS && (count < users || view.holders.has(puAt(count).id))) count++;
    }
    return Array.from({ length: count }, (_, index) => puAt(index));
  };
  return { noun: 'PU', layer: 'dlsw', offered, add: (pu, recovery) => link.add(pu, recovery) };
}
