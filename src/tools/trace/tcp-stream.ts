import { TCP, type TcpSegment } from '../../../codecs/pcap/index.js';

/** How many segments are held behind a gap before the missing one is taken as lost. */
const MOST_HELD = 256;

/** Data in order, or the number of bytes that the capture lacks at that point. */
export type StreamPart = Buffer | number;

/** One direction of a connection, without its retransmissions and put back in order. */
export class TcpStream {
  #next?: number;
  #held: TcpSegment[] = [];

  push(segment: TcpSegment): StreamPart[] {
    if (segment.flags & TCP.syn) this.#next ??= (segment.sequence + 1) >>> 0;
    if (segment.flags & TCP.syn || segment.data.length + (segment.missing ?? 0) === 0) return [];
    this.#next ??= segment.sequence;
    this.#held.push(segment);
    return this.#release(MOST_HELD);
  }

  /** Nothing more will fill a gap. */
  flush(): StreamPart[] {
    return this.#release(0);
  }

  /** How far a segment begins after what has been released; sequence numbers wrap. */
  #ahead({ sequence }: TcpSegment): number {
    return (sequence - (this.#next ?? 0)) | 0;
  }

  #release(keep: number): StreamPart[] {
    const parts: StreamPart[] = [];
    this.#held.sort((a, b) => this.#ahead(a) - this.#ahead(b));
    for (let segment; (segment = this.#held[0]); this.#held.shift()) {
      const ahead = this.#ahead(segment);
      if (ahead > 0 && this.#held.length <= keep) break;
      const { data, missing = 0, sequence } = segment;
      if (ahead + data.length + missing <= 0) continue;
      if (ahead > 0) parts.push(ahead);
      if (ahead + data.length > 0) parts.push(data.subarray(Math.max(0, -ahead)));
      if (missing > 0) parts.push(missing);
      this.#next = (sequence + data.length + missing) >>> 0;
    }
    return parts;
  }
}
