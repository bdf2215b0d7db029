// From captured UDP datagrams to the messages of each Enterprise Extender link.
import { CodecError } from '../../../codecs/errors.js';
import {
  CONTROL_PORT,
  EE_PORT,
  EE_PORTS,
  isFunctionRouted,
  parseLlc,
  parsePacket,
  portOf,
} from '../../../codecs/hpr/index.js';
import type { Endpoint, UdpDatagram } from '../../../codecs/pcap/index.js';
import { formatAddress } from '../../core/address.js';
import { HprDecoder, type DatagramDescription } from '../../sna/hpr/trace/decoder.js';
import type { DecodeOptions } from '../../trace/description.js';

export const EE_TITLE = 'Enterprise Extender';

export interface LinkDescription extends DatagramDescription {
  connection: number;
}

interface TracedLink {
  number: number;
  /** The node that sent first. */
  client: string;
  decoder: HprDecoder;
}

const isUsual = ({ port }: Endpoint): boolean => port >= EE_PORT && port < EE_PORT + EE_PORTS;

/** Which of the five ports a datagram is for, if it is well formed. TEST can be for any, and so shows nothing. */
function portIndexOf({ data, missing }: UdpDatagram): number | undefined {
  try {
    const { kind, dsap, payload } = parseLlc(data);
    if (kind === 'ui' && !isFunctionRouted(payload)) return portOf(parsePacket(payload, missing).priority);
    const isControl =
      kind === 'ui' ? payload.length === 7 : payload.length === 0 || payload[1] === payload.length;
    return kind !== 'test' && dsap % 4 === 0 && isControl ? CONTROL_PORT : undefined;
  } catch (error) {
    if (error instanceof CodecError) return undefined;
    throw error;
  }
}

export class DatagramTracer {
  readonly #links = new Map<string, TracedLink>();

  constructor(
    private readonly options: DecodeOptions,
    private readonly nextNumber: () => number,
  ) {}

  *push(datagram: UdpDatagram, time: number): Generator<LinkDescription> {
    const { from, to, data, missing = 0 } = datagram;
    const index = isUsual(to) ? to.port - EE_PORT : portIndexOf(datagram);
    if (index === undefined) return;
    // A node may send from any port. Only two on one address are told apart by theirs.
    const nameOf = ({ host, port }: Endpoint): string =>
      from.host === to.host ? formatAddress({ host, port: port - index }) : host;
    const [sender, receiver] = [nameOf(from), nameOf(to)];
    const key = [sender, receiver].sort().join(' ');
    let link = this.#links.get(key);
    if (!link) {
      link = { number: this.nextNumber(), client: sender, decoder: new HprDecoder(this.options) };
      this.#links.set(key, link);
      const title = `${EE_TITLE} link from ${sender} to ${receiver}`;
      yield { connection: link.number, from: 'client', layer: 'udp', title, details: [] };
    }
    for (const description of link.decoder.push(
      sender === link.client ? 'client' : 'server',
      data,
      missing,
      time,
    )) {
      yield { connection: link.number, ...description };
    }
  }

  *end(): Generator<LinkDescription> {
    for (const { number, decoder } of this.#links.values()) {
      for (const description of decoder.end()) yield { connection: number, ...description };
    }
  }
}
