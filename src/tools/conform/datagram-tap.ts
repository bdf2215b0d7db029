// The PIUs in the datagrams of one node of Enterprise Extender, on a network that keeps their order.
import { CodecError } from '../../../codecs/errors.js';
import { isFunctionRouted, numbersTaken, parseLlc, parsePacket, RTP } from '../../../codecs/hpr/index.js';
import { parseFid5, type Piu } from '../../../codecs/sna/index.js';
import type { WireUnit } from './notation.js';

type Direction = WireUnit['direction'];

export class DatagramReader {
  /** By direction and port. Our sessions have one connection on each port. */
  readonly #streams = new Map<string, { next: number; parts: Buffer[] }>();

  constructor(private readonly handle: (direction: Direction, piu: Piu) => void) {}

  take(direction: Direction, port: number, datagram: Buffer): void {
    try {
      const { kind, payload } = parseLlc(datagram);
      if (kind !== 'ui' || isFunctionRouted(payload)) return;
      const packet = parsePacket(payload);
      const { flags, sequence, data } = packet;
      if (data.length === 0) return;
      if (flags & RTP.setup && sequence === 0)
        for (const each of ['in', 'out']) this.#streams.delete(each + port);
      const stream = this.#streams.get(direction + port) ?? { next: 0, parts: [] };
      this.#streams.set(direction + port, stream);
      if (sequence !== stream.next) return;
      stream.next = (sequence + numbersTaken(packet)) >>> 0;
      stream.parts.push(Buffer.from(data));
      if (flags & RTP.end) this.handle(direction, parseFid5(Buffer.concat(stream.parts.splice(0))).piu);
    } catch (error) {
      // A route setup is no PIU. What is malformed, the link reports.
      if (!(error instanceof CodecError)) throw error;
    }
  }
}
