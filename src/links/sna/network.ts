import { randomUUID } from 'node:crypto';
import { formatAddress } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import type { Link } from '../../core/link.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import type { CircuitOptions } from './dlsw/index.js';
import type { SnaLinkOptions } from './link-options.js';
import { NodeLink } from './node-link.js';
import { DEFAULT_MAXDATA } from './path.js';
import { PhysicalUnit } from './physical-unit.js';
import { circuitOf, puOf } from './pu.js';
import { Router } from './router.js';

/** The SNA links of one gateway. Systems share a DLSw peer by address, and a PU by node id. */
export class SnaNetwork {
  readonly #routers = new Map<string, Router>();
  readonly #units = new Map<PhysicalUnit, { id: string; routerKey: string }>();
  readonly #node = randomUUID();

  constructor(
    private readonly env: Env,
    private readonly logger: Logger = silentLogger,
  ) {}

  /** With all the PUs that its options name. */
  link(options: SnaLinkOptions): Link {
    const link = this.emptyLink({ ...options, node: options.node ?? this.#node });
    for (let index = 0; index < (options.pus?.length ?? 1); index++) link.add(puOf(link.options, index));
    return link;
  }

  /** Its PUs are for the caller to add and remove. */
  emptyLink(options: SnaLinkOptions): NodeLink {
    return new NodeLink(options, this.env, this.logger, (pu) => ({
      take: (spill) => this.#unit(options, circuitOf(options, pu, spill)),
      giveBack: (unit) => this.#giveBack(unit),
    }));
  }

  #unit(
    { address, dlsw = {}, maxdata = DEFAULT_MAXDATA }: SnaLinkOptions,
    ends: CircuitOptions,
  ): PhysicalUnit {
    const id = `${formatAddress(address)}/${ends.xid?.idblk}/${ends.xid?.idnum}`;
    for (const [unit, place] of this.#units) if (place.id === id) return unit;
    const routerKey = formatAddress(dlsw.listen ?? address);
    const router = this.#routers.get(routerKey) ?? new Router(this.env, dlsw);
    this.#routers.set(routerKey, router);
    const unit = new PhysicalUnit(this.env, maxdata, () => router.circuit(address, dlsw, ends));
    this.#units.set(unit, { id, routerKey });
    return unit;
  }

  #giveBack(unit: PhysicalUnit): void {
    const place = this.#units.get(unit);
    if (!place || unit.inUse) return;
    unit.close();
    this.#units.delete(unit);
    if ([...this.#units.values()].some(({ routerKey }) => routerKey === place.routerKey)) return;
    this.#routers.get(place.routerKey)?.close();
    this.#routers.delete(place.routerKey);
  }
}
