import { hexOf } from '../../../codecs/hex.js';
import type { Xid } from '../../../codecs/sna/index.js';
import type { Address } from '../../core/address.js';
import type { Env, TlsSettings } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import { Dlsw, type Circuit, type Station } from './dlsw/index.js';
import { HostLink, type ApplicationOptions } from './host-link.js';
import { DEFAULT_HOST_STATION, DEFAULT_MAXDATA } from './path.js';
import { Sscp, type Inspector } from './sscp.js';

export interface HostOptions {
  logger?: Logger;
  /** Makes one inspector for each circuit. */
  inspect?: () => Inspector;
  station?: Station;
  maxdata?: number;
}

const nodeId = ({ idblk, idnum }: Xid): string => hexOf(idblk, 3) + hexOf(idnum, 5);

/** The host's end of SNA links: a DLSw router, an SSCP, and applications that are primary LUs. */
export class SnaHost {
  readonly #dlsw: Dlsw;
  readonly #logger: Logger;
  readonly #applications = new Map<string, HostLink>();
  readonly #nodes = new Set<string>();

  constructor(
    private readonly env: Env,
    private readonly options: HostOptions = {},
  ) {
    this.#logger = options.logger ?? silentLogger;
    this.#dlsw = new Dlsw(env);
    // Session names come from the node id, and the sync point logs are kept by those names.
    const admit = (xid: Xid): boolean => !this.#nodes.has(nodeId(xid));
    const local = options.station ?? DEFAULT_HOST_STATION;
    this.#dlsw.answer({ local, role: 'host', admit }, (circuit) => this.#connected(circuit));
  }

  application(options: ApplicationOptions): HostLink {
    if (this.#applications.get(options.name)?.closed === false) {
      throw new GatewayError('bad-input', `two applications at one address are named ${options.name}`);
    }
    const link = new HostLink(options, this.env, this.#logger);
    this.#applications.set(options.name, link);
    return link;
  }

  listen(address: Address, tls?: TlsSettings): Promise<Address> {
    return this.#dlsw.listen(address, tls);
  }

  /** Cuts every connection at once, and goes on listening. */
  dropLinks(): void {
    this.#dlsw.dropPeers();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#applications.values()].map((link) => link.close()));
    this.#dlsw.close();
  }

  #connected(circuit: Circuit): void {
    const node = circuit.remoteXid && nodeId(circuit.remoteXid);
    if (!node || this.#nodes.has(node)) return circuit.halt();
    this.#nodes.add(node);
    const sscp = new Sscp(node, circuit, {
      env: this.env,
      logger: this.#logger,
      maxdata: this.options.maxdata ?? DEFAULT_MAXDATA,
      inspector: this.options.inspect?.(),
      application: (name) => this.#applications.get(name),
    });
    sscp.start(() => this.#nodes.delete(node));
  }
}
