import { createHash, randomUUID } from 'node:crypto';
import { formatAddress } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Link } from '../../core/link.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import type { CircuitOptions } from './dlsw/index.js';
import type { SnaLinkOptions } from './link-options.js';
import { NodeLink } from './node-link.js';
import { DEFAULT_HOST_STATION, DEFAULT_MAXDATA, hex } from './path.js';
import { PhysicalUnit } from './physical-unit.js';
import { Router } from './router.js';

/** The block number that most PC gateways use. */
const DEFAULT_IDBLK = 0x05d;
const LAST_IDNUM = 0xfffff;
const SAP_STEP = 4;
const LAST_SAP = 0xec;
const MOST_UNITS = LAST_SAP / SAP_STEP;

/** Differs between gateways and between systems, and is the same after a restart. */
function defaultIdnum(node: string, system: string): number {
  return createHash('sha256').update(`${node}/${system}`).digest().readUInt32BE() % (LAST_IDNUM - MOST_UNITS);
}

/** A system's further PUs have the next node numbers, and the next SAPs of the same MAC address. */
export function circuitOf(options: SnaLinkOptions, firstIdnum: number, index: number): CircuitOptions {
  const { system, idblk = DEFAULT_IDBLK, cpname, maxdata = DEFAULT_MAXDATA } = options;
  const { mac = `4000${hex(idblk, 3)}${hex(firstIdnum, 5)}`, sap = SAP_STEP } = options;
  const { hostMac = DEFAULT_HOST_STATION.mac, hostSap = DEFAULT_HOST_STATION.sap } = options;
  const local = { mac, sap: sap + index * SAP_STEP };
  const id = { nodeType: 2, idblk, idnum: firstIdnum + index };
  if (local.sap > LAST_SAP || id.idnum > LAST_IDNUM) {
    const why = `${system}: its sessions need more PUs than its sap and idnum leave room for`;
    throw new GatewayError('bad-input', why, { field: 'sessions' });
  }
  const xid = cpname ? { ...id, format: 3, cpName: cpname, maxBtu: maxdata } : { ...id, format: 0 };
  return { role: 'peripheral', local, remote: { mac: hostMac, sap: hostSap }, xid };
}

/** The SNA links of one gateway. Systems share a DLSw peer by address, and a PU by node id. */
export class SnaNetwork {
  readonly #routers = new Map<string, Router>();
  readonly #units = new Map<PhysicalUnit, { id: string; routerKey: string }>();
  readonly #node = randomUUID();

  constructor(
    private readonly env: Env,
    private readonly logger: Logger = silentLogger,
  ) {}

  link(options: SnaLinkOptions): Link {
    const idnum = options.idnum ?? defaultIdnum(options.node ?? this.#node, options.system);
    return new NodeLink(options, this.env, this.logger, {
      take: (index) => this.#unit(options, circuitOf(options, idnum, index)),
      giveBack: (unit) => this.#giveBack(unit),
    });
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
