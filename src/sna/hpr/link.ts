// The link to one adjacent node: its station and, while that is up, its connections and routes.
import { isIPv4 } from 'node:net';
import { toHex } from '../../../codecs/hex.js';
import { CodecError } from '../../../codecs/errors.js';
import {
  isFunctionRouted,
  isRouteSetup,
  parsePacket,
  type ClassOfService,
  type LlcFrame,
  type Setup,
} from '../../../codecs/hpr/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import { messageOf } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { pause } from '../../core/waiting.js';
import type { Connection } from './connection.js';
import { Connections } from './connections.js';
import { HPR_SENSE, TOPIC } from './constants.js';
import type { LinkContext, Partner } from './context.js';
import { Routes } from './routes.js';
import { Station } from './station.js';
import {
  HprError,
  type HprLink,
  type HprLinkOptions,
  type HprLinkState,
  type Route,
  type RtpConnection,
  type Unsupported,
} from './types.js';
import { isDlurBind, refuseControlSession, unsupportedKind } from './unsupported.js';

/** The wait before the next call doubles from this, up to `retryInterval`. */
const FIRST_RECALL_MS = 50;
const CLOSE_WAIT_MS = 500;

export interface LinkOwner {
  send(index: number, to: Address, datagram: Buffer): void;
  refuseRoute(lu: string, link: Link): string | undefined;
  onClosed(link: Link): void;
}

export class Link implements HprLink {
  failure?: HprError;
  readonly address: Address;
  /** `address`, once its host is an IP address. */
  resolved?: Address;
  readonly unsupported = new Set<Unsupported>();
  readonly context: LinkContext;
  readonly #station: Station;
  readonly #recall: Timer;
  readonly #watchers = new Set<() => void>();
  #onConnection?: (connection: RtpConnection) => void;
  #partner?: Partner;
  #active?: { connections: Connections; routes: Routes };
  #failures = 0;
  #closing?: Promise<void>;
  #closed = false;

  constructor(
    node: Omit<LinkContext, 'send'>,
    private readonly owner: LinkOwner,
    { address, partnerCpName }: HprLinkOptions,
  ) {
    this.address = address;
    if (isIPv4(address.host)) this.resolved = address;
    this.context = {
      ...node,
      send: (index, datagram) => this.resolved && !this.#closed && owner.send(index, this.resolved, datagram),
    };
    const events = {
      up: (partner: Partner) => this.#up(partner),
      down: (error: HprError) => this.#down(error),
    };
    this.#station = new Station(this.context, events, partnerCpName);
    this.#recall = new Timer(node.env);
    void this.#start();
  }

  get state(): HprLinkState {
    return this.#closed ? 'closed' : this.#station.state;
  }

  get partnerCpName(): string | undefined {
    return this.#partner?.cpName;
  }

  get tg(): number {
    return this.#partner?.tg ?? this.context.tuning.tg;
  }

  onChange(handle: () => void): () => void {
    this.#watchers.add(handle);
    return () => void this.#watchers.delete(handle);
  }

  onConnection(handle: (connection: RtpConnection) => void): void {
    this.#onConnection = handle;
  }

  async findRoute(lu: string, cos: ClassOfService): Promise<Route> {
    return this.#mustBeUp().routes.find(lu, cos);
  }

  connect(route: Route): RtpConnection {
    const nce = { label: route.nce, instance: route.nceInstance };
    return this.#mustBeUp().connections.to({ ...route, topic: route.cos, nce });
  }

  disconnect(reason = 'the link was ended on this side'): void {
    this.#station.disconnect(new HprError('ldlc', reason, { sense: HPR_SENSE.linkFailed }));
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** Throws a `CodecError` for a frame that cannot be read. */
  receive(frame: LlcFrame): void {
    const { env, tuning, counters } = this.context;
    if (frame.kind !== 'ui' || isFunctionRouted(frame.payload)) return this.#station.receive(frame);
    if (frame.payload.length > tuning.maxPacket)
      throw new CodecError('the packet is longer than XID3 allowed');
    const packet = parsePacket(frame.payload);
    if (!this.#active) this.#station.onEarlyPacket();
    const now = env.now();
    if (this.#active?.connections.receive(packet, now)) this.#station.trafficAt = now;
    else counters.stray++;
  }

  async #close(): Promise<void> {
    const { env } = this.context;
    const until = env.now() + CLOSE_WAIT_MS;
    while (this.#active?.connections.held && env.now() < until) await pause(env, 5);
    this.disconnect('the link was closed');
    this.#closed = true;
    this.#recall.clear();
    this.owner.onClosed(this);
    this.#changed();
  }

  /** A name is looked up again for each call, in case the host has moved. */
  async #start(): Promise<void> {
    const { host, port } = this.address;
    try {
      // The wait also lets whoever made the link set its handlers.
      const ip = await (isIPv4(host) ? Promise.resolve(host) : this.context.env.resolve(host));
      if (this.state === 'down') this.resolved = { host: ip, port };
    } catch (cause) {
      const error = new HprError('udp', `cannot find the IPv4 address of ${host}: ${messageOf(cause)}`, {
        cause,
      });
      if (this.state === 'down') this.#down(error);
      return;
    }
    if (this.context.tuning.calls && !this.#closing) this.#station.call();
  }

  #mustBeUp(): { connections: Connections; routes: Routes } {
    if (this.#active) return this.#active;
    throw this.failure ?? new HprError('ldlc', `the link to ${formatAddress(this.address)} is not up yet`);
  }

  #changed(): void {
    for (const handle of [...this.#watchers]) handle();
  }

  #up(partner: Partner): void {
    const connections: Connections = new Connections(this.context, partner, (connection, topic) => {
      this.#watch(connection, topic);
      if (typeof topic === 'string') return this.#serveControl(connection, topic, routes);
      connection.inspect = (message) => isDlurBind(message) && this.#logWhole('dlur', message);
      this.#onConnection?.(connection);
    });
    const routes = new Routes(this.context, partner, connections, (lu) => this.owner.refuseRoute(lu, this));
    this.#active = { connections, routes };
    this.#partner = partner;
    this.failure = undefined;
    this.#failures = 0;
    this.#recall.clear();
    const facts = { address: formatAddress(this.address), partner: partner.cpName, tg: partner.tg };
    this.context.logger.info(facts, 'the Enterprise Extender link is up');
    this.#changed();
  }

  #down(error: HprError): void {
    const { logger, tuning } = this.context;
    if (!this.#closing && error.message !== this.failure?.message) {
      const facts = { address: formatAddress(this.address), sense: error.sense };
      logger.warn(facts, `the Enterprise Extender link is down: ${error.message}`);
    }
    const active = this.#active;
    this.#active = undefined;
    if (active) this.context.nce = this.context.newNce();
    this.failure = error;
    const wait = Math.min(tuning.retryInterval, FIRST_RECALL_MS * 2 ** this.#failures++);
    if (!this.#closing) this.#recall.after(wait, () => void this.#start());
    active?.connections.abandon(error);
    this.#changed();
  }

  /**
   * A partner that has restarted unseen still answers TEST. Then no connection hears from it, or it refuses the
   * endpoint that its XID3 named. Only a new activation helps.
   */
  #watch(connection: Connection, topic: Setup['topic']): void {
    const openedAt = this.context.env.now();
    const active = this.#active;
    connection.onClose(({ message }) => {
      const silent = connection.failedSetup === 'unanswered' && this.#station.trafficAt <= openedAt;
      const stale = connection.failedSetup === 'refused' && topic === TOPIC.routeSetup;
      const reason = silent ? `${message}; check that all five UDP ports are open both ways` : message;
      // The connection's users learn its own error first.
      if (silent || stale) queueMicrotask(() => active === this.#active && this.disconnect(reason));
    });
  }

  #serveControl(connection: Connection, topic: string, routes: Routes): void {
    connection.onClose((error) => routes.onClose(connection, error));
    connection.onMessage((message) => {
      if (topic === TOPIC.routeSetup && isRouteSetup(message)) return routes.receive(connection, message);
      this.#logWhole(unsupportedKind(message), message);
      const refusal = refuseControlSession(message, this.context.cpName);
      if (refusal) connection.send(refusal);
    });
  }

  #logWhole(kind: Unsupported, message: Buffer): void {
    this.unsupported.add(kind);
    const facts = { address: formatAddress(this.address), kind, hex: toHex(message) };
    this.context.logger.warn(
      facts,
      'the partner sent a message of CP-CP sessions, Locate or DLUR, which we do not do',
    );
  }
}
