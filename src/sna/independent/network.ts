import { SENSE } from '../../../codecs/sna/index.js';
import { formatAddress } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import { HPR_SENSE } from '../hpr/constants.js';
import { openHprNode } from '../hpr/node.js';
import { newCounters, type HprNode } from '../hpr/types.js';
import { AdjacentNode } from './adjacent-node.js';
import { IndependentLink } from './link.js';
import type { IndependentLu, Nodes } from './lu.js';
import { qualified, unqualified, type EeLinkOptions } from './options.js';
import type { IncomingBind } from './session-table.js';

/** For the metrics of the whole process. The counts outlast the nodes, which close with each release or lost lease. */
export const datagramCounts = newCounters();

/** Five ports with one CP name. */
interface OwnNode {
  opening?: Promise<HprNode>;
  hosts: Map<string, { host: AdjacentNode; lus: Set<IndependentLu> }>;
}

const nodeKey = ({ cpName, options }: IndependentLu): string => `${cpName} ${formatAddress(options.listen)}`;
const hostKey = ({ options }: IndependentLu): string => formatAddress(options.address);

/** Two systems with one qualifier pair would take each other's sync points for their own, and two with one mode would share its limit. */
function sharesSessions(one: IndependentLu, other: IndependentLu): boolean {
  const pairsOf = ({ options }: IndependentLu): string[] =>
    options.modePlans?.map(({ name }) => name) ??
    options.plans.flatMap(({ qualifiers }) =>
      qualifiers ? `${qualifiers.primary} ${qualifiers.secondary}` : [],
    );
  const sameEnds =
    one.name === other.name &&
    hostKey(one) === hostKey(other) &&
    one.options.netname === other.options.netname;
  const taken = new Set(sameEnds ? pairsOf(other) : []);
  return pairsOf(one).some((pair) => taken.has(pair));
}

/** The links of one gateway that go over Enterprise Extender. Systems share our ports, and the link to one address. */
export class EeNetwork implements Nodes {
  readonly #nodes = new Map<string, OwnNode>();
  readonly #lus = new Set<IndependentLu>();
  /** Ports and links that are being given up, which have to be free before they are taken again. */
  #leaving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly env: Env,
    private readonly logger: Logger = silentLogger,
  ) {}

  /** A link with no LU yet. The caller adds and removes it. */
  emptyLink(options: EeLinkOptions): IndependentLink {
    return new IndependentLink(options, this.env, this.logger, this);
  }

  register(lu: IndependentLu): void {
    const { system, netname } = lu.options;
    const clashing = [...this.#lus].find((other) => !other.closed && sharesSessions(lu, other));
    if (clashing) {
      const field = lu.options.modePlans ? 'modes' : 'qualifiers';
      const why = `${system}: ${clashing.options.system} has the same sessions to ${netname}; give one of them other ${field} or another luname`;
      throw new GatewayError('bad-input', why, { field });
    }
    this.#lus.add(lu);
  }

  join(lu: IndependentLu): AdjacentNode {
    const node: OwnNode = this.#nodes.get(nodeKey(lu)) ?? { hosts: new Map() };
    this.#nodes.set(nodeKey(lu), node);
    let shared = node.hosts.get(hostKey(lu));
    if (!shared) {
      const { env, logger } = this;
      const {
        cpName,
        options: { address, hostCpname, tuning },
      } = lu;
      const lus = new Set<IndependentLu>();
      const host = new AdjacentNode(
        () => this.#open(node, lu),
        { address, partnerCpName: hostCpname && qualified(hostCpname, cpName), tuning },
        { env, logger, cpName, onBind: (incoming) => this.#answer(lus, incoming) },
      );
      node.hosts.set(hostKey(lu), (shared = { host, lus }));
    }
    shared.lus.add(lu);
    return shared.host;
  }

  async leave(lu: IndependentLu): Promise<void> {
    this.#lus.delete(lu);
    const node = this.#nodes.get(nodeKey(lu));
    const shared = node?.hosts.get(hostKey(lu));
    if (!node || !shared?.lus.delete(lu) || shared.lus.size > 0) return;
    node.hosts.delete(hostKey(lu));
    const isLast = node.hosts.size === 0;
    if (isLast) this.#nodes.delete(nodeKey(lu));
    const before = this.#leaving;
    const closing = shared.host.close();
    await (this.#leaving = Promise.all([before, closing]).then(async () => {
      if (isLast) await (await node.opening?.catch(() => undefined))?.close();
    }));
  }

  async #open(node: OwnNode, { cpName, options }: IndependentLu): Promise<HprNode> {
    await this.#leaving;
    if (node.hosts.size === 0) throw new GatewayError('unavailable', 'the link is closed');
    const { listen, idblk, idnum } = options;
    const isOurs = (name: string): boolean =>
      name === cpName || [...this.#lus].some((lu) => lu.name === name);
    const refuseRoute = (name: string): string | undefined =>
      isOurs(name) ? undefined : HPR_SENSE.unknownLu;
    node.opening ??= openHprNode(this.env, {
      listen,
      cpName,
      idblk,
      idnum,
      logger: this.logger,
      counters: datagramCounts,
      refuseRoute,
    }).catch((error: unknown) => {
      node.opening = undefined;
      throw error;
    });
    return node.opening;
  }

  #answer(lus: Set<IndependentLu>, incoming: IncomingBind): void {
    const { plu = '', slu = '' } = incoming.bind;
    const lu = [...lus].find(
      ({ name, options }) => name === qualified(slu, name) && options.netname === unqualified(plu),
    );
    if (lu) return lu.answer(incoming);
    this.logger.warn({ plu, slu }, 'refused a BIND: no system has that netname and that LU');
    incoming.refuse(SENSE.unknownResource);
  }
}
