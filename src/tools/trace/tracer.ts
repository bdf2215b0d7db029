// From captured packets to the messages of each connection.
import {
  ipPacketOf,
  parseTcpPacket,
  parseUdpPacket,
  TCP,
  type CapturedPacket,
  type TcpSegment,
} from '../../../codecs/pcap/index.js';
import { formatAddress } from '../../core/address.js';
import { DRIVERS } from '../../protocols/index.js';
import {
  count,
  type ConnectionDecoder,
  type DecodeOptions,
  type Description,
  type End,
  type Wire,
} from '../../trace/description.js';
import { DatagramTracer, EE_TITLE, type LinkDescription } from './datagrams.js';
import { TcpStream, type StreamPart } from './tcp-stream.js';

export interface TraceEvent extends Description {
  /** Milliseconds since 1970. */
  time: number;
  /** Counted from 1. */
  connection: number;
  from: End;
}

interface Connection {
  client: string;
  server: string;
  /** The sequence number of its SYN. */
  opening?: number;
  wire?: Wire;
  streams: Record<End, TcpStream>;
  /** Set at the first data; null for a connection of some other protocol. */
  reading?: { number: number; decoder: ConnectionDecoder } | null;
  closed?: boolean;
}

const WIRES = [...new Set(DRIVERS.map(({ wire }) => wire))];
/** All that a trace can read. */
export const TRAFFIC_TITLES = [...WIRES.map(({ title }) => title), EE_TITLE].sort();
const BY_PORT = new Map(WIRES.flatMap((wire) => wire.ports.map((port) => [port, wire])));

export class Tracer {
  readonly #connections = new Map<string, Connection>();
  readonly #decoders: ReadonlyMap<Wire, () => ConnectionDecoder>;
  readonly #datagrams: DatagramTracer;
  #count = 0;
  #time = 0;

  constructor(options: DecodeOptions) {
    this.#decoders = new Map(WIRES.map((wire) => [wire, wire.decoders(options)]));
    this.#datagrams = new DatagramTracer(options, () => ++this.#count);
  }

  *push({ time, linkType, bytes }: CapturedPacket): Generator<TraceEvent> {
    const packet = ipPacketOf(linkType, bytes);
    const segment = packet && parseTcpPacket(packet);
    const datagram = packet && parseUdpPacket(packet);
    if (segment ?? datagram) this.#time = time;
    if (datagram) yield* this.#timed(this.#datagrams.push(datagram, time));
    if (!segment) return;
    const sender = formatAddress(segment.from);
    const connection = this.#connectionOf(segment, sender, formatAddress(segment.to));
    if (connection.reading === null) return;
    const from = connection.client === sender ? 'client' : 'server';
    yield* this.#read(connection, from, connection.streams[from].push(segment));

    if (!(segment.flags & (TCP.fin | TCP.rst)) || connection.closed) return;
    connection.closed = true;
    yield* this.#finish(connection, from);
    yield* this.#tell(connection, from, {
      title: segment.flags & TCP.rst ? 'connection reset' : 'connection closed',
    });
  }

  /** What was waiting behind a gap, and the messages that the capture stops in the middle of. */
  *end(): Generator<TraceEvent> {
    for (const connection of this.#connections.values()) {
      yield* this.#finish(connection, 'client');
      yield* this.#finish(connection, 'server');
    }
    yield* this.#timed(this.#datagrams.end());
  }

  *#timed(descriptions: Iterable<LinkDescription>): Generator<TraceEvent> {
    for (const description of descriptions) yield { time: this.#time, ...description };
  }

  #connectionOf({ flags, sequence, from, to }: TcpSegment, sender: string, receiver: string): Connection {
    const key = sender < receiver ? `${sender} ${receiver}` : `${receiver} ${sender}`;
    const opens = (flags & (TCP.syn | TCP.ack)) === TCP.syn;
    const known = this.#connections.get(key);
    if (known && (!opens || known.opening === sequence)) return known;
    const fromServer =
      !opens && ((flags & TCP.syn) !== 0 || (BY_PORT.has(from.port) && !BY_PORT.has(to.port)));
    const connection: Connection = {
      client: fromServer ? receiver : sender,
      server: fromServer ? sender : receiver,
      opening: opens ? sequence : undefined,
      wire: BY_PORT.get(fromServer ? from.port : to.port),
      streams: { client: new TcpStream(), server: new TcpStream() },
    };
    this.#connections.set(key, connection);
    return connection;
  }

  *#read(connection: Connection, from: End, parts: StreamPart[]): Generator<TraceEvent> {
    for (const part of parts) {
      if (typeof part === 'number') {
        connection.reading?.decoder.restart(from);
        yield* this.#tell(connection, from, {
          title: 'gap',
          problem: `the capture lacks ${count(part, 'byte')}`,
        });
        continue;
      }
      if (connection.reading === undefined) yield* this.#begin(connection, part);
      for (const description of connection.reading?.decoder.push(from, part) ?? []) {
        yield* this.#tell(connection, from, description);
      }
    }
  }

  *#begin(connection: Connection, first: Buffer): Generator<TraceEvent> {
    // Sites choose their own ports, so the first bytes count for more.
    const wire = WIRES.find((each) => each.recognises(first)) ?? connection.wire;
    const decoder = wire && this.#decoders.get(wire)?.();
    connection.reading = null;
    if (!wire || !decoder) return;
    connection.reading = { number: ++this.#count, decoder };
    const title = `${wire.title} connection from ${connection.client} to ${connection.server}`;
    yield* this.#tell(connection, 'client', { title });
  }

  *#finish(connection: Connection, from: End): Generator<TraceEvent> {
    yield* this.#read(connection, from, connection.streams[from].flush());
    if (connection.reading?.decoder.restart(from)) {
      yield* this.#tell(connection, from, {
        title: 'unreadable',
        problem: 'the data ends in the middle of a message',
      });
    }
  }

  *#tell(
    { reading }: Connection,
    from: End,
    description: Partial<Description> & { title: string },
  ): Generator<TraceEvent> {
    if (reading)
      yield { time: this.#time, connection: reading.number, from, layer: 'tcp', details: [], ...description };
  }
}
