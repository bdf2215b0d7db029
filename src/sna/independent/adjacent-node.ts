import { classOfService, type ProcedureId } from '../../../codecs/hpr/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import { GatewayError } from '../../core/errors.js';
import type { LinkLayer } from '../../core/link.js';
import { Timer } from '../../core/timer.js';
import { Backoff } from '../../net/backoff.js';
import {
  HprError,
  type HprLink,
  type HprLinkOptions,
  type HprNode,
  type Route,
  type RtpConnection,
} from '../hpr/types.js';
import { qualified } from './options.js';
import { SessionTable, type TableContext } from './session-table.js';

/** How long callers wait for a host that says nothing. The link goes on calling it. */
const PATIENCE_MS = 3000;

export interface SessionRoute {
  route: Route;
  table: SessionTable;
  procedureId: ProcedureId;
}

export function failureOf(
  error: GatewayError,
  otherwise: LinkLayer,
): { layer: LinkLayer; error: GatewayError } {
  return { layer: error instanceof HprError ? error.layer : otherwise, error };
}

/** The host at one address, for all the systems that reach it from one node of ours. */
export class AdjacentNode {
  /** Why there is no link. Undefined while it is up, and during its first attempt. */
  failure?: GatewayError;
  #parts?: { node: HprNode; link: HprLink };
  readonly #routes = new Map<string, Promise<Route>>();
  readonly #tables = new WeakMap<RtpConnection, SessionTable>();
  readonly #watchers = new Set<() => void>();
  readonly #backoff: Backoff;
  readonly #patience: Timer;
  #closed = false;

  constructor(
    private readonly openNode: () => Promise<HprNode>,
    private readonly options: HprLinkOptions,
    private readonly context: TableContext,
  ) {
    this.#backoff = new Backoff(context.env);
    this.#patience = new Timer(context.env).after(PATIENCE_MS, () => this.#failed(silence(options.address)));
    void this.#open();
  }

  get up(): boolean {
    return this.#parts?.link.state === 'up';
  }

  get unsupported(): HprLink['unsupported'] | undefined {
    return this.#parts?.link.unsupported;
  }

  /** Tells when the link comes up, goes down or fails to come up, until the returned function is called. */
  onChange(handle: () => void): () => void {
    this.#watchers.add(handle);
    return () => void this.#watchers.delete(handle);
  }

  /** Route setup, once for each LU and class of service, and the connection that it leads to. */
  async routeTo(lu: string, cos: string): Promise<SessionRoute> {
    if (!this.#parts) throw this.failure ?? silence(this.options.address);
    const { node, link } = this.#parts;
    const key = `${lu} ${cos}`;
    const asked =
      this.#routes.get(key) ?? link.findRoute(qualified(lu, link.partnerCpName ?? ''), classOfService(cos));
    this.#routes.set(key, asked);
    try {
      const route = await asked;
      return { route, table: this.#tableOf(link.connect(route)), procedureId: node.newProcedureId() };
    } catch (error) {
      if (this.#routes.get(key) === asked) this.#routes.delete(key);
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#backoff.cancel();
    this.#patience.clear();
    await this.#parts?.link.close();
  }

  async #open(): Promise<void> {
    try {
      const node = await this.openNode();
      if (this.#closed) return;
      const link = node.link(this.options);
      this.#parts = { node, link };
      link.onConnection((connection) => void this.#tableOf(connection));
      link.onChange(() => this.#changed(link));
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      if (this.#closed) return;
      this.#failed(error);
      this.#backoff.later(() => void this.#open());
    }
  }

  #changed(link: HprLink): void {
    this.#routes.clear();
    if (link.state === 'up') this.#failed(undefined);
    else if (link.failure) this.#failed(link.failure);
  }

  #failed(error: GatewayError | undefined): void {
    this.#patience.clear();
    this.failure = error;
    for (const watcher of [...this.#watchers]) watcher();
  }

  #tableOf(connection: RtpConnection): SessionTable {
    let table = this.#tables.get(connection);
    if (table) return table;
    this.#tables.set(connection, (table = new SessionTable(connection, this.context)));
    // The endpoint may have restarted, and then it refuses the instance that the old route names.
    connection.onClose(() => this.#routes.clear());
    return table;
  }
}

function silence(address: Address): HprError {
  return new HprError('ldlc', `no link to ${formatAddress(address)} has come up in ${PATIENCE_MS / 1000} s`);
}
