// The datagrams of one Enterprise Extender link in words. A capture may begin anywhere, so whatever has not been
// seen to begin is given a number of its own.
import {
  asReceiversTcid,
  isFunctionRouted,
  isRouteSetup,
  isSendersTcid,
  parseClassOfService,
  parseLlc,
  parsePacket,
  VECTOR,
  type Packet,
} from '../../../../codecs/hpr/index.js';
import {
  asFid2,
  isPacingMessage,
  parseBind,
  parseFid5,
  parseFid5Th,
  parsePacingMessage,
  REQUEST,
  SENDERS_ADDRESS,
  TH_LENGTH,
} from '../../../../codecs/sna/index.js';
import {
  count,
  fields,
  noting,
  type DecodeOptions,
  type Description,
  type End,
} from '../../../trace/description.js';
import { SnaDecoder } from '../../../trace/sna-decoder.js';
import { FID5_TH_LENGTH, SAFE_LENGTH } from '../constants.js';
import { TracedStream, type StreamPart } from './stream.js';
import { cosFields, describeLinkControl, describePacket, describeRouteSetup } from './words.js';

export interface DatagramDescription extends Description {
  from: End;
}

interface TracedSession {
  name: string;
  sna: SnaDecoder;
}

interface TracedConnection {
  number: number;
  streams: Record<End, TracedStream>;
  /** By sender and the address in the TH. */
  sessions: Map<string, TracedSession>;
}

const otherEnd = (end: End): End => (end === 'client' ? 'server' : 'client');

export class HprDecoder {
  /** By sender and the TCID in the packet. */
  readonly #connections = new Map<string, TracedConnection>();
  #connectionCount = 0;
  #sessionCount = 0;

  constructor(private readonly options: DecodeOptions) {}

  /** `missing` is how many bytes the capture cut from the datagram's end. */
  push(from: End, datagram: Buffer, missing: number, time: number): DatagramDescription[] {
    let descriptions: DatagramDescription[] = [];
    const bytes = datagram.subarray(0, SAFE_LENGTH);
    const unreadable = noting({ layer: 'ldlc', title: 'unreadable', details: [], bytes }, () => {
      const frame = parseLlc(datagram);
      descriptions =
        frame.kind !== 'ui' || isFunctionRouted(frame.payload)
          ? [{ ...describeLinkControl(frame, datagram), from }]
          : this.#describePacket(from, parsePacket(frame.payload, missing), datagram, missing, time);
    });
    return unreadable.problem ? [{ ...unreadable, from }] : descriptions;
  }

  /** What was waiting behind a gap, and the messages that the capture stops in the middle of. */
  end(): DatagramDescription[] {
    return [...new Set(this.#connections.values())].flatMap((connection) =>
      (['client', 'server'] as const).flatMap((from) =>
        this.#describeParts(connection, from, connection.streams[from].flush()),
      ),
    );
  }

  #describePacket(
    from: End,
    packet: Packet,
    datagram: Buffer,
    missing: number,
    time: number,
  ): DatagramDescription[] {
    const connection = this.#connectionOf(from, packet);
    const { status } = packet.segments;
    const other = otherEnd(from);
    const passed = status ? connection.streams[other].acknowledge(status.received) : [];
    const parts = connection.streams[from].push(packet, missing, time);
    const header = datagram.subarray(0, datagram.length - packet.data.length);
    return [
      ...this.#describeParts(connection, other, passed),
      { ...describePacket(packet, header, !parts), circuit: connection.number, from },
      ...this.#describeParts(connection, from, parts ?? []),
    ];
  }

  #connectionOf(from: End, { tcid, segments }: Packet): TracedConnection {
    const connection = this.#connections.get(`${from} ${tcid}`) ?? {
      number: ++this.#connectionCount,
      streams: { client: new TracedStream(), server: new TracedStream() },
      sessions: new Map<string, TracedSession>(),
    };
    this.#connections.set(`${from} ${tcid}`, connection);
    for (const announced of [tcid, segments.idExchange]) {
      if (!announced || !isSendersTcid(announced)) continue;
      this.#connections.set(`${otherEnd(from)} ${asReceiversTcid(announced)}`, connection);
    }
    return connection;
  }

  #describeParts(connection: TracedConnection, from: End, parts: StreamPart[]): DatagramDescription[] {
    return parts.flatMap(({ message, missing }) => {
      if (message?.length === 0 && missing === 0) return [];
      const description = message?.length
        ? this.#describeMessage(connection, from, message)
        : { layer: 'rtp', title: 'gap', details: [] };
      const lacks = message ? 'the end of this message' : count(missing, 'byte');
      if (missing > 0) Object.assign(description, { problem: `the capture lacks ${lacks}`, routine: false });
      return { ...description, circuit: connection.number, from };
    });
  }

  #describeMessage({ sessions }: TracedConnection, from: End, message: Buffer): Description {
    if (message.readUInt8(0) >> 4 !== 5 && isRouteSetup(message)) return describeRouteSetup(message);
    const description: Description = { layer: 'rtp', title: 'message', details: [] };
    return noting(description, () => {
      const { address, whole } = parseFid5Th(message);
      const piu = whole ? parseFid5(message).piu : undefined;
      // Only a BIND, or an UNBIND that overtakes its response, has its sender's own address.
      const announces = address >= SENDERS_ADDRESS;
      const known = announces && piu?.ru[0] === REQUEST.bind ? undefined : sessions.get(`${from} ${address}`);
      const session = known ?? { name: `session ${++this.#sessionCount}`, sna: new SnaDecoder(this.options) };
      const expect = (announced: bigint): void =>
        void sessions.set(`${otherEnd(from)} ${announced & ~SENDERS_ADDRESS}`, session);
      sessions.set(`${from} ${address}`, session);
      if (announces) expect(address);

      const { bytes, ...words } = session.sna.describe(from === 'client' ? 0 : 1, asFid2(message));
      // The decoder's copy has no password.
      const masked = bytes && Buffer.concat([message.subarray(0, FID5_TH_LENGTH), bytes.subarray(TH_LENGTH)]);
      Object.assign(description, words, { session: session.name, bytes: masked });
      if (!piu) return;
      if (isPacingMessage(piu)) {
        const { type, reset, nextWindow } = parsePacingMessage(piu.ru);
        description.details.push(fields({ type, reset, window: nextWindow }));
      }
      if (!['BIND', '+RSP BIND'].includes(words.title) || piu.ru.length === 1) return;
      for (const { key, value } of parseBind(piu.ru).vectors) {
        if (key === VECTOR.classOfService)
          description.details.push(fields(cosFields(parseClassOfService(value))));
        if (key === VECTOR.sessionAddress && value.length === 8) expect(value.readBigUInt64BE());
      }
    });
  }
}
