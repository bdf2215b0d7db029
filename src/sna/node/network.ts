import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import type { NodeIdentity, Transport } from './data-link.js';
import type { SnaLinkOptions } from './link-options.js';
import { NodeLink } from './node-link.js';
import { DEFAULT_MAXDATA } from './path.js';
import { PhysicalUnit } from './physical-unit.js';
import { identityOf } from './pu.js';

/** The PUs of one gateway, over any data link. Systems share a PU by node id. */
export class PeripheralNodes {
  readonly #units = new Map<string, PhysicalUnit>();

  constructor(
    private readonly env: Env,
    private readonly logger: Logger,
  ) {}

  /** A link with no PUs yet. The caller adds and removes them. */
  emptyLink(options: SnaLinkOptions, transport: Transport): NodeLink {
    return new NodeLink(options, this.env, this.logger, (pu) => ({
      hostCalls: transport.hostCalls,
      take: (spill) => this.#unit(options, transport, identityOf(options, pu, spill)),
      giveBack: (unit) => this.#giveBack(unit),
    }));
  }

  #unit(
    { maxdata = DEFAULT_MAXDATA }: SnaLinkOptions,
    transport: Transport,
    node: NodeIdentity,
  ): PhysicalUnit {
    const id = `${transport.place}/${node.xid.idblk}/${node.xid.idnum}`;
    const unit = this.#units.get(id) ?? new PhysicalUnit(this.env, maxdata, transport.open(node));
    this.#units.set(id, unit);
    return unit;
  }

  #giveBack(unit: PhysicalUnit): void {
    const [id] = [...this.#units].find(([, each]) => each === unit) ?? [];
    if (id === undefined || unit.inUse) return;
    this.#units.delete(id);
    unit.close();
  }
}
