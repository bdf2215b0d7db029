import { hexOf } from '../../../codecs/hex.js';
import type { Xid } from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import type { Circuit } from './data-link.js';
import { HostLink, type ApplicationOptions } from './host-link.js';
import { DEFAULT_MAXDATA } from './path.js';
import { Sscp, type Inspector } from './sscp.js';

export interface HostOptions {
  logger?: Logger;
  /** Makes one inspector for each circuit. */
  inspect?: () => Inspector;
  maxdata?: number;
}

const nodeId = ({ idblk, idnum }: Xid): string => hexOf(idblk, 3) + hexOf(idnum, 5);

/** The host's end of SNA links: an SSCP, and applications that are primary LUs. A data link brings it circuits. */
export class HostNode {
  readonly #logger: Logger;
  readonly #applications = new Map<string, HostLink>();
  readonly #nodes = new Set<string>();

  constructor(
    private readonly env: Env,
    private readonly options: HostOptions = {},
  ) {
    this.#logger = options.logger ?? silentLogger;
  }

  application(options: ApplicationOptions): HostLink {
    if (this.#applications.get(options.name)?.closed === false) {
      throw new GatewayError('bad-input', `two applications at one address are named ${options.name}`);
    }
    const link = new HostLink(options, this.env, this.#logger);
    this.#applications.set(options.name, link);
    return link;
  }

  find(name: string): HostLink | undefined {
    return this.#applications.get(name);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#applications.values()].map((link) => link.close()));
  }

  /** Session names come from the node id, and the sync point logs are kept by those names. */
  admits(xid: Xid): boolean {
    return !this.#nodes.has(nodeId(xid));
  }

  accept(circuit: Circuit): void {
    const node = circuit.remoteXid && nodeId(circuit.remoteXid);
    if (!node || this.#nodes.has(node)) return circuit.halt();
    this.#nodes.add(node);
    const sscp = new Sscp(node, circuit, {
      env: this.env,
      logger: this.#logger,
      maxdata: this.options.maxdata ?? DEFAULT_MAXDATA,
      inspector: this.options.inspect?.(),
      application: (name) => this.find(name),
    });
    sscp.start(() => this.#nodes.delete(node));
  }
}
