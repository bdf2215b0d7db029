// Five UDP ports with one CP name. It finds the link that each datagram belongs to.
import { CodecError } from '../../../codecs/errors.js';
import { hexOf } from '../../../codecs/hex.js';
import {
  buildLlcResponse,
  CONTROL_PORT,
  EE_PORT,
  EE_PORTS,
  parseLlc,
  type LlcFrame,
  type Nce,
  type ProcedureId,
} from '../../../codecs/hpr/index.js';
import { EMPTY } from '../../../codecs/sna/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import { wallTime, type DatagramPorts, type Env } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import { NCE_LABEL } from './constants.js';
import { Link, type LinkOwner } from './link.js';
import { passBadly } from './loss.js';
import { datagramMask } from './mask.js';
import { DEFAULT_TUNING, type HprTuning } from './tuning.js';
import {
  HprError,
  newCounters,
  type HprCounters,
  type HprLinkOptions,
  type HprNode,
  type HprNodeOptions,
} from './types.js';

const MOST_ACCEPTED_LINKS = 1024;
/** An unknown address that keeps sending must not fill the log. */
const WARN_EVERY_MS = 10_000;

/** A setting that is present but undefined keeps its default. */
const given = (tuning: Partial<HprTuning> = {}): Partial<HprTuning> =>
  Object.fromEntries(Object.entries<unknown>(tuning).filter(([, value]) => value !== undefined));

class Node implements HprNode {
  readonly counters: HprCounters;
  readonly cpName: string;
  address: Address;
  links: Link[] = [];
  readonly #logger: Logger;
  readonly #owner: LinkOwner;
  #instance: number;
  /** The first half of each TCID and procedure id. The second is a count, which starts from the clock. */
  readonly #salt: number;
  #count: number;
  #ports?: DatagramPorts;
  #lossRate = 0;
  readonly #quietUntil = { foreign: -Infinity, malformed: -Infinity };

  constructor(
    private readonly env: Env,
    private readonly options: HprNodeOptions,
  ) {
    this.counters = options.counters ?? newCounters();
    this.cpName = options.cpName;
    this.address = options.listen;
    this.#logger = options.logger ?? silentLogger;
    this.#instance = Math.floor(env.random() * 2 ** 31);
    this.#salt = Math.floor(env.random() * 2 ** 30);
    this.#count = wallTime(env) >>> 0;
    this.#owner = {
      send: (index, to, datagram) => this.#send(index, to, datagram),
      refuseRoute: (lu, link) => options.refuseRoute?.(lu, link),
      onClosed: (closed) => (this.links = this.links.filter((link) => link !== closed)),
    };
  }

  async open(): Promise<this> {
    const options = { count: EE_PORTS, usualPort: EE_PORT, mask: datagramMask() };
    try {
      this.#ports = await this.env.bindPorts(this.address, options, (index, from, bytes) => {
        if (this.#lossRate === 0) this.#receive(index, from, bytes);
        else passBadly(this.env, this.#lossRate, () => this.#receive(index, from, bytes));
      });
    } catch (cause) {
      throw new HprError('udp', messageOf(cause), { cause });
    }
    this.address = this.#ports.address;
    return this;
  }

  link(options: HprLinkOptions): Link {
    const name = formatAddress(options.address);
    if (!this.#ports) throw new HprError('udp', 'the UDP ports are closed');
    if (this.links.some(({ address }) => formatAddress(address) === name)) {
      throw new HprError('ldlc', `there is already a link to ${name}`);
    }
    const { env, counters, cpName } = this;
    const { idblk = 0, idnum = 0 } = this.options;
    const node = {
      ...{ env, counters, cpName, idblk, idnum },
      logger: this.#logger,
      tuning: { ...DEFAULT_TUNING, ...given(this.options.tuning), ...given(options.tuning) },
      nce: this.#newNce(),
      newNce: () => this.#newNce(),
      newTcid: () => this.#newId(0),
      newProcedureId: () => this.newProcedureId(),
    };
    const link = new Link(node, this.#owner, options);
    this.links = [...this.links, link];
    return link;
  }

  newProcedureId(): ProcedureId {
    return { pcid: this.#newId(0xc0000000), cpName: this.cpName };
  }

  loseDatagrams(rate: number): void {
    this.#lossRate = rate;
  }

  async close(): Promise<void> {
    await Promise.all(this.links.map((link) => link.close()));
    const ports = this.#ports;
    this.#ports = undefined;
    await ports?.close();
  }

  #newNce(): Nce {
    return { label: NCE_LABEL, instance: ++this.#instance >>> 0 };
  }

  #newId(topBits: number): string {
    return hexOf(topBits + this.#salt, 8) + hexOf(++this.#count >>> 0, 8);
  }

  #send(index: number, to: Address, datagram: Buffer): void {
    this.counters.sent++;
    if (this.#lossRate === 0) this.#ports?.send(index, to, datagram);
    else passBadly(this.env, this.#lossRate, () => this.#ports?.send(index, to, datagram));
  }

  /**
   * A partner may send from any port. Only where several can share an IP address, as on loopback, must each send
   * from the port of the same number, as we do.
   */
  #linkOf(host: string, firstPort: number): Link | undefined {
    let only: Link | undefined;
    let count = 0;
    for (const link of this.links) {
      if (link.resolved?.host !== host) continue;
      if (link.resolved.port === firstPort) return link;
      only = link;
      count++;
    }
    return count === 1 && !this.options.accept ? only : undefined;
  }

  #receive(index: number, { host, port }: Address, bytes: Buffer): void {
    if (!this.#ports) return;
    this.counters.received++;
    const link = this.#linkOf(host, port - index);
    if (!link && !this.options.accept)
      return this.#drop('foreign', host, "it is not from a partner's address");
    try {
      const frame = parseLlc(bytes);
      // One wrong byte in a connection's packet must not end or restart the link.
      if (index !== CONTROL_PORT && frame.kind !== 'ui' && frame.kind !== 'test')
        throw new CodecError(`${frame.kind.toUpperCase()} came to a port that is for data`);
      const from = link?.resolved ?? { host, port: port - index };
      if (frame.kind === 'test' && !frame.response) {
        const echoes = (link?.context.tuning ?? this.options.tuning)?.echoProbes ?? DEFAULT_TUNING.echoProbes;
        this.#send(index, from, buildLlcResponse(frame, 'test', echoes ? frame.payload : EMPTY));
        // A liveness test has no data. Its sender believes in a link that we have lost.
        if (!link && index === CONTROL_PORT && frame.payload.length === 0) this.#sayNoLink(from, frame);
      } else if (link) link.receive(frame);
      else this.#receiveWithoutLink(from, frame);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      this.#drop('malformed', host, error.message);
    }
  }

  #receiveWithoutLink(address: Address, frame: LlcFrame): void {
    if (frame.kind !== 'xid' || frame.response || this.links.length >= MOST_ACCEPTED_LINKS) {
      this.counters.stray++;
      return frame.response ? undefined : this.#sayNoLink(address, frame);
    }
    const link = this.link({ address, tuning: { calls: false } });
    // After a restart of the partner, the station is activating again by the time that this looks.
    const closeIfDown = (): void => queueMicrotask(() => link.state === 'down' && void link.close());
    link.onChange(closeIfDown);
    closeIfDown();
    this.options.accept?.(link);
    link.receive(frame);
  }

  #sayNoLink(to: Address, command: LlcFrame): void {
    this.#send(CONTROL_PORT, to, buildLlcResponse(command, 'dm', EMPTY));
  }

  #drop(kind: 'foreign' | 'malformed', from: string, reason: string): void {
    const dropped = ++this.counters[kind];
    const now = this.env.now();
    if (now < this.#quietUntil[kind]) return;
    this.#quietUntil[kind] = now + WARN_EVERY_MS;
    this.#logger.warn({ from, dropped }, `dropped a datagram: ${reason}`);
  }
}

/** Rejects with an `HprError` if the ports cannot be had. */
export function openHprNode(env: Env, options: HprNodeOptions): Promise<HprNode> {
  return new Node(env, options).open();
}
