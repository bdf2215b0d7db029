// One direction of an RTP connection as a capture has it: begun anywhere, with repeats, and with packets missing.
import { numbersTaken, RTP, type Packet } from '../../../../codecs/hpr/index.js';
import { unwrap } from '../rtp/receiver.js';

/** A gap is taken for the capture's own once this many packets, or this much time, have passed it. */
const MOST_EARLY = 1024;
const LONGEST_WAIT_MS = 10_000;
const MOST_SEEN = 8192;
const LONGEST_MESSAGE = 1 << 20;

interface Piece {
  first: number;
  end: number;
  flags: number;
  data: Buffer;
  /** Bytes that the capture cut from its end. */
  missing: number;
  time: number;
}

/** A message, or as much as there is of its beginning; without one, bytes that belong to none. */
export interface StreamPart {
  message?: Buffer;
  missing: number;
}

export class TracedStream {
  #expected?: number;
  readonly #early: Piece[] = [];
  readonly #seen = new Set<string>();
  #open?: { parts: Buffer[]; length: number; missing: number };

  /** Undefined for a packet that the capture has already had. */
  push(packet: Packet, missing: number, time: number): StreamPart[] | undefined {
    const { sequence, flags, data } = packet;
    const length = numbersTaken(packet) + missing;
    if (length === 0) return [];
    const name = `${sequence} ${length}`;
    if (this.#seen.has(name)) return undefined;
    if (this.#seen.add(name).size > MOST_SEEN) this.#seen.delete(this.#seen.values().next().value as string);

    const expected = (this.#expected ??= sequence);
    const first = unwrap(sequence, expected);
    // Sent before the capture began, and sent again or overtaken.
    if (first < expected)
      return flags & RTP.start && flags & RTP.end ? [{ message: data, missing }] : undefined;
    const piece = { first, end: first + length, flags, data: Buffer.from(data), missing, time };
    this.#early.splice(this.#early.findLastIndex((other) => other.first <= first) + 1, 0, piece);
    return this.#take((next) => this.#early.length > MOST_EARLY || time - next.time > LONGEST_WAIT_MS);
  }

  /** What the receiver has acknowledged will not be sent again. */
  acknowledge(received: number): StreamPart[] {
    return this.#take(({ first }) => unwrap(received, first) >= first);
  }

  flush(): StreamPart[] {
    return [...this.#take(() => true), ...this.#close(1)];
  }

  #take(skipsGapBefore: (next: Piece) => boolean): StreamPart[] {
    const parts: StreamPart[] = [];
    for (let next = this.#early[0]; next; next = this.#early[0]) {
      const gap = next.first - (this.#expected ?? next.first);
      if (gap > 0 && !skipsGapBefore(next)) break;
      this.#early.shift();
      if (gap < 0) continue;
      if (gap > 0) parts.push(...(this.#open ? this.#close(gap) : [{ missing: gap }]));
      this.#expected = next.end;
      parts.push(...this.#join(next));
    }
    return parts;
  }

  #join({ flags, data, missing }: Piece): StreamPart[] {
    const parts = flags & RTP.start ? this.#close(1) : [];
    if (flags & RTP.start) this.#open = { parts: [], length: 0, missing: 0 };
    const open = this.#open;
    // The rest of a message whose beginning the capture lacks.
    if (!open) return parts;
    if (open.missing > 0 || open.length > LONGEST_MESSAGE) open.missing += data.length;
    else open.parts.push(data);
    open.length += data.length;
    open.missing += missing;
    return flags & RTP.end ? [...parts, ...this.#close(0)] : parts;
  }

  #close(missing: number): StreamPart[] {
    const open = this.#open;
    this.#open = undefined;
    return open ? [{ message: Buffer.concat(open.parts), missing: open.missing + missing }] : [];
  }
}
