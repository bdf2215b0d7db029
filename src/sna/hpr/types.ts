// What sessions need of Enterprise Extender. They know nothing else of UDP, link control or RTP.
import type { ClassOfService, ProcedureId, RouteVector } from '../../../codecs/hpr/index.js';
import type { Address } from '../../core/address.js';
import { GatewayError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import type { HprTuning } from './tuning.js';

/** The steps by which a way to an LU comes up: our ports, any answer at all, XID3, route setup, connection. */
export type HprLayer = 'udp' | 'ldlc' | 'xid' | 'route' | 'rtp';

export class HprError extends GatewayError {
  constructor(
    readonly layer: HprLayer,
    message: string,
    facts: { sense?: string; cause?: unknown } = {},
  ) {
    super('unavailable', message, facts);
  }
}

/** A reliable, ordered stream of whole messages each way. Every session of one class of service can share it. */
export interface RtpConnection {
  readonly cos: ClassOfService;
  /** Why it ended. The layer is `rtp`, unless the link took it down. */
  readonly closed?: HprError;
  /**
   * Queues one message, whose bytes must not change afterwards. False asks the caller to wait for `onDrain`; one
   * that goes on past `maxQueued` ends the connection. Does nothing once closed.
   */
  send(message: Buffer): boolean;
  /** Replaces the handler. Set it in the tick in which you get the connection. If it throws, only this connection ends. */
  onMessage(handle: (message: Buffer) => void): void;
  onDrain(handle: () => void): void;
  /** Each handler is called once, whoever ended the connection. */
  onClose(handle: (error: HprError) => void): void;
  /** Asked when the partner wants to end the connection: true refuses. Without it we agree. */
  keepWhile(inUse: () => boolean): void;
  /** Delivers what is queued, then ends the connection. */
  close(): void;
}

/** The answer to a route setup. It holds until the link goes down. */
export interface Route {
  /** NETID.NAME */
  readonly lu: string;
  readonly cos: ClassOfService;
  /** The label of the endpoint that serves the LU, and its instance. */
  readonly nce: Buffer;
  readonly nceInstance: number;
  /** NETID.CPNAME of the LU's node. */
  readonly cpName: string;
  /** Vector 2B, for a BIND. */
  readonly vector: RouteVector;
  readonly maxPacket: number;
  /** In kbit/s. */
  readonly capacity?: number;
  /** The labels beyond our own link. */
  readonly path?: Buffer;
  readonly returnPath: Buffer;
}

/** What a host may try that we do not do. */
export type Unsupported = 'cp-cp' | 'locate' | 'dlur';

export type HprLinkState = 'down' | 'activating' | 'up' | 'closed';

/** The link to one adjacent node. One that calls keeps calling until it is closed. */
export interface HprLink {
  readonly state: HprLinkState;
  /** Why it last went down, or failed to come up. Undefined while it is up. */
  readonly failure?: HprError;
  /** The first of the partner's five ports. */
  readonly address: Address;
  /** NETID.CPNAME, from the partner's last XID3. */
  readonly partnerCpName?: string;
  readonly tg: number;
  /** What the partner has tried so far. The log has each message whole. */
  readonly unsupported: ReadonlySet<Unsupported>;
  /** Tells when it comes up, goes down or fails to come up, until the returned function is called. */
  onChange(handle: () => void): () => void;
  /** Replaces the handler of each new connection for LU sessions, whoever opened it. It runs before the first message. */
  onConnection(handle: (connection: RtpConnection) => void): void;
  /** Route setup. Rejects with an `HprError`, which has the partner's sense code if it refused. */
  findRoute(lu: string, cos: ClassOfService): Promise<Route>;
  /** The open connection to that endpoint in that class of service, or a new one. Throws unless the link is up. */
  connect(route: Route): RtpConnection;
  /** Sends DISC and ends every connection at once. The link can come up again. */
  disconnect(reason?: string): void;
  /** Waits briefly for what is unacknowledged, then sends DISC. */
  close(): Promise<void>;
}

export interface HprLinkOptions {
  /** The first of the partner's five ports. The host may be a name. */
  address: Address;
  /** NETID.CPNAME. A partner that has another name is refused. */
  partnerCpName?: string;
  tuning?: Partial<HprTuning>;
}

export interface HprNodeOptions {
  /** The first of our five ports. Port 0 takes any free run. */
  listen: Address;
  /** NETID.CPNAME */
  cpName: string;
  idblk?: number;
  idnum?: number;
  /** For all its links, unless a link has its own. */
  tuning?: Partial<HprTuning>;
  logger?: Logger;
  /** To count in, where the counts must outlast the node. */
  counters?: HprCounters;
  /** Answers a route setup for NETID.NAME: a sense code refuses it. Without this, all are accepted. */
  refuseRoute?(lu: string, link: HprLink): string | undefined;
  /** Takes links from any address, as the simulator does. Such a link never calls, and is closed once it is down. */
  accept?(link: HprLink): void;
}

export interface HprCounters {
  sent: number;
  received: number;
  /** Dropped: from an address that is no partner's. */
  foreign: number;
  /** Dropped: cut short, or not in any format that we know. */
  malformed: number;
  /** Dropped: for a connection or a link that is not there. */
  stray: number;
  /** Packets that were sent again. */
  resent: number;
}

export function newCounters(): HprCounters {
  return { sent: 0, received: 0, foreign: 0, malformed: 0, stray: 0, resent: 0 };
}

/** Five UDP ports with one CP name, and the links that use them. */
export interface HprNode {
  /** The first of the ports that it got. */
  readonly address: Address;
  readonly cpName: string;
  readonly counters: Readonly<HprCounters>;
  readonly links: readonly HprLink[];
  /** Starts a link. Throws if it has one to that address. */
  link(options: HprLinkOptions): HprLink;
  /** Vector 60 for a new session. It never repeats. */
  newProcedureId(): ProcedureId;
  /** For the simulator: drops this share of datagrams each way, and repeats and delays others. 0 stops it. */
  loseDatagrams(rate: number): void;
  close(): Promise<void>;
}
