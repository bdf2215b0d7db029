// The SNA node's two roles over DLSw.
import { randomUUID } from 'node:crypto';
import { formatAddress, type Address } from '../../core/address.js';
import type { Env, TlsSettings } from '../../core/env.js';
import type { Link } from '../../core/link.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import type { DataLink, NodeIdentity } from '../node/data-link.js';
import { HostNode, type HostOptions } from '../node/host.js';
import { PeripheralNodes } from '../node/network.js';
import type { NodeLink } from '../node/node-link.js';
import { puOf } from '../node/pu.js';
import { Router } from './router.js';
import { Dlsw } from './dlsw.js';
import { circuitOf, DEFAULT_HOST_STATION, type DlswLinkOptions } from './stations.js';
import type { Station } from './types.js';

/** The links of one gateway that go over DLSw. Systems share a DLSw peer by address. */
export class SnaNetwork {
  readonly #routers = new Map<string, { router: Router; users: number }>();
  readonly #nodes: PeripheralNodes;
  readonly #node = randomUUID();

  constructor(
    private readonly env: Env,
    logger: Logger = silentLogger,
  ) {
    this.#nodes = new PeripheralNodes(env, logger);
  }

  /** A link with all the PUs that its options name. */
  link(options: DlswLinkOptions): Link {
    const link = this.emptyLink({ ...options, node: options.node ?? this.#node });
    for (let index = 0; index < (options.pus?.length ?? 1); index++) link.add(puOf(link.options, index));
    return link;
  }

  /** A link with no PUs yet. The caller adds and removes them. */
  emptyLink(options: DlswLinkOptions): NodeLink {
    return this.#nodes.emptyLink(options, {
      place: formatAddress(options.address),
      hostCalls: options.dlsw?.caller === 'host',
      open: (node) => this.#open(options, node),
    });
  }

  #open(options: DlswLinkOptions, node: NodeIdentity): DataLink {
    const { address, dlsw = {} } = options;
    const ends = circuitOf(options, node);
    const key = formatAddress(dlsw.listen ?? address);
    const shared = this.#routers.get(key) ?? { router: new Router(this.env, dlsw), users: 0 };
    this.#routers.set(key, shared);
    shared.users++;
    return {
      connect: () => shared.router.circuit(address, dlsw, ends),
      close: () => {
        if (--shared.users > 0) return;
        shared.router.close();
        this.#routers.delete(key);
      },
    };
  }
}

/** A host behind a DLSw router of its own. */
export class SnaHost extends HostNode {
  readonly #dlsw: Dlsw;

  constructor(env: Env, options: HostOptions & { station?: Station } = {}) {
    super(env, options);
    this.#dlsw = new Dlsw(env);
    const local = options.station ?? DEFAULT_HOST_STATION;
    this.#dlsw.answer({ local, role: 'host', admit: (xid) => this.admits(xid) }, (circuit) =>
      this.accept(circuit),
    );
  }

  listen(address: Address, tls?: TlsSettings): Promise<Address> {
    return this.#dlsw.listen(address, tls);
  }

  /** Cuts every connection at once, and goes on listening. */
  dropLinks(): void {
    this.#dlsw.dropPeers();
  }

  override async close(): Promise<void> {
    await super.close();
    this.#dlsw.close();
  }
}
