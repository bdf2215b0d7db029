// The RTP connections of one activation of a link: opening them, accepting them, and finding the one for a packet.
import {
  asReceiversTcid,
  buildPacket,
  classOfService,
  HPR_HOP,
  isSendersTcid,
  LLC_CONTROL,
  portOf,
  PRIORITY,
  SETUP_FLAG,
  type ClassOfService,
  type Packet,
  type Qualifier,
  type Setup,
  type Switching,
} from '../../../codecs/hpr/index.js';
import { EMPTY } from '../../../codecs/sna/index.js';
import { Connection, type ConnectionOptions } from './connection.js';
import { HPR_SENSE, LEAST_PACKET, LINK_LABEL, TOPIC } from './constants.js';
import type { LinkContext, Partner } from './context.js';
import { rateSetup } from './rtp/rate.js';
import { HprError } from './types.js';

const MOST_CONNECTIONS = 256;
/** So many that have ended are remembered, to answer a repeated last message and to know a late setup. */
const MOST_ENDED = 256;
/** With more labels than this, the smallest packet would have little room for data. */
const LONGEST_PATH = 128;
/** Packets may be reordered; search again on a path switch; one endpoint serves all LUs. */
const SWITCHING_FLAGS = 0xa8;

type Topic = Setup['topic'];

/** The far end of a connection, and the way there and back. */
export interface Destination extends Qualifier {
  topic: Topic;
  maxPacket: number;
  /** In kbit/s. */
  capacity?: number;
  /** The labels beyond our own link. */
  path?: Buffer;
  returnPath: Buffer;
}

const endpointKey = ({ cpName, nce }: Qualifier): string =>
  `${cpName} ${nce.label.toString('hex')} ${nce.instance}`;
const topicKey = (topic: Topic): string => (typeof topic === 'string' ? topic : `LU ${topic.name}`);
const cosOf = (topic: Topic): ClassOfService =>
  typeof topic === 'string' ? { ...classOfService(topic), priority: PRIORITY.network } : topic;
/** Each node takes off the label of the link that it sends on, and we are the first. */
export const beyondOurLink = (path: Buffer): Buffer => path.subarray(LINK_LABEL.length);

interface Entry {
  connection: Connection;
  /** The far end and the topic. */
  purpose: string;
  nceLabel: Buffer;
}

export class Connections {
  readonly #live = new Set<Entry>();
  /** By our TCID and, for one that the partner opened, by its TCID and qualifier too. */
  readonly #byId = new Map<string, Entry>();
  readonly #ended: string[][] = [];
  readonly #llc: Buffer;

  constructor(
    private readonly context: LinkContext,
    private readonly partner: Partner,
    private readonly onNew: (connection: Connection, topic: Topic) => void,
  ) {
    this.#llc = Buffer.of(partner.sap, context.tuning.sap, LLC_CONTROL.ui);
  }

  /** The bytes that all of them hold, unsent or unacknowledged. */
  get held(): number {
    return [...this.#live].reduce((sum, { connection }) => sum + connection.endpoint.held, 0);
  }

  /** The open connection to that endpoint with that topic, or a new one. */
  to(destination: Destination): Connection {
    const { topic, cpName, nce, returnPath, path = EMPTY } = destination;
    const purpose = `${endpointKey(destination)} ${topicKey(topic)}`;
    for (const each of this.#live)
      if (each.purpose === purpose && each.connection.isOpen) return each.connection;
    if (Math.max(path.length, returnPath.length) > LONGEST_PATH)
      throw new HprError('rtp', 'the path is too long');

    const { tuning } = this.context;
    const maxPacket = this.#packetLimit(destination.maxPacket);
    const capacity = Math.min(destination.capacity || Infinity, tuning.capacity);
    const flags = SETUP_FLAG.targetNamed | SETUP_FLAG.rateControl | SETUP_FLAG.reliable;
    const switching: Switching = {
      flags: SWITCHING_FLAGS,
      maxPacket,
      pathSwitchMs: 0,
      aliveSeconds: Math.ceil(tuning.alive / 1000),
      returnPath,
      returnRoute: [{ tg: this.partner.tg, cpName: this.context.cpName, flags: HPR_HOP }],
    };
    const setup = { flags, topic, target: { cpName, instance: nce.instance } };
    const qualifier = { cpName: this.context.cpName, nce: this.context.nce };
    const opening = { qualifier, segments: { setup, switching, rate: rateSetup(capacity) } };
    const labels = Buffer.concat([path, nce.label]);
    return this.#add(destination, topic, { labels, maxPacket, capacity, opening }).connection;
  }

  /** False if the packet is for no connection. */
  receive(packet: Packet, now: number): boolean {
    const { tcid, qualifier, segments } = packet;
    const id = isSendersTcid(tcid) && qualifier ? `${tcid} ${endpointKey(qualifier)}` : tcid;
    const entry = this.#byId.get(id) ?? this.#accept(packet, id);
    if (!entry) return false;
    const { connection, nceLabel } = entry;
    const path = segments.setup ? undefined : segments.switching?.returnPath;
    if (path && path.length <= LONGEST_PATH)
      connection.endpoint.labels = Buffer.concat([beyondOurLink(path), nceLabel]);
    connection.receive(packet, now);
    return true;
  }

  abandon(error: HprError): void {
    for (const { connection } of [...this.#live]) connection.abandon(error);
  }

  #packetLimit(stated: number): number {
    return Math.max(LEAST_PACKET, Math.min(stated, this.partner.maxPacket));
  }

  #transmit(packet: Packet): void {
    this.context.send(portOf(packet.priority), buildPacket(packet, this.#llc));
  }

  #add(
    far: Qualifier,
    topic: Topic,
    options: Omit<ConnectionOptions, 'tuning' | 'tcid' | 'priority' | 'transmit'>,
    ...otherIds: string[]
  ): Entry {
    const { env, tuning, counters } = this.context;
    const cos = cosOf(topic);
    const tcid = this.context.newTcid();
    const transmit = (packet: Packet, again: boolean): void => {
      if (again) counters.resent++;
      this.#transmit(packet);
    };
    const connection = new Connection(env, cos, {
      ...options,
      tuning,
      tcid,
      priority: cos.priority,
      transmit,
    });
    const entry = { connection, purpose: `${endpointKey(far)} ${topicKey(topic)}`, nceLabel: far.nce.label };
    const ids = [tcid, ...otherIds];
    for (const id of ids) this.#byId.set(id, entry);
    this.#live.add(entry);
    connection.onClose(() => {
      this.#live.delete(entry);
      if (this.#ended.push(ids) > MOST_ENDED)
        for (const id of this.#ended.shift() ?? []) this.#byId.delete(id);
    });
    this.onNew(connection, topic);
    return entry;
  }

  #accept(packet: Packet, id: string): Entry | undefined {
    const { tcid, qualifier } = packet;
    const { setup, switching, rate } = packet.segments;
    if (!setup || !qualifier || !isSendersTcid(tcid)) return undefined;
    const { tuning, logger } = this.context;
    const labels = Buffer.concat([beyondOurLink(switching?.returnPath ?? EMPTY), qualifier.nce.label]);
    const reason = labels.length > LONGEST_PATH ? 'its path is too long' : this.#reasonToRefuse(setup);
    if (reason) {
      logger.warn(
        { from: qualifier.cpName, topic: topicKey(setup.topic) },
        `refused an RTP connection: ${reason}`,
      );
      const header = {
        priority: packet.priority,
        timeSensitive: false,
        congestion: 0,
        flags: 0,
        sequence: 0,
      };
      const segments = { fault: HPR_SENSE.setupRefused };
      this.#transmit({ ...header, labels, tcid: asReceiversTcid(tcid), segments, data: EMPTY });
      return undefined;
    }
    const maxPacket = this.#packetLimit(switching?.maxPacket ?? Infinity);
    const controlled = setup.flags & SETUP_FLAG.rateControl;
    const capacity = controlled ? Math.min(rate?.fields[2] || Infinity, tuning.capacity) : undefined;
    return this.#add(qualifier, setup.topic, { labels, maxPacket, capacity, opening: tcid }, id);
  }

  #reasonToRefuse({ topic, target }: Setup): string | undefined {
    const { cpName, nce } = this.context;
    if (target && target.cpName !== cpName) return `it is meant for ${target.cpName}`;
    if ((target?.instance ?? nce.instance) !== nce.instance)
      return 'it is meant for an earlier activation of the link';
    if (typeof topic === 'string' && topic !== TOPIC.routeSetup && topic !== TOPIC.controlPoint) {
      return 'its topic is unknown';
    }
    return this.#live.size < MOST_CONNECTIONS ? undefined : `the link has ${MOST_CONNECTIONS} already`;
  }
}
