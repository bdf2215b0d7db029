// The receiving half of a connection: order, gaps and whole messages.
import { CodecError } from '../../../../codecs/errors.js';
import { numbersTaken, RTP, type Packet } from '../../../../codecs/hpr/index.js';

/** The most that is kept beyond a gap. What does not fit is dropped, and so sent again. */
const MOST_EARLY_BYTES = 4 << 20;
const MOST_EARLY_PACKETS = 4096;
/** So that a status segment fits into the smallest packet. */
const MOST_SPANS = 64;
/** Each piece of a message keeps its whole datagram in memory, so that many are joined at once. */
const MOST_PIECES = 1024;

interface Piece {
  first: number;
  end: number;
  flags: number;
  data: Buffer;
}

/** The number nearest to `near` that is `wire` modulo 2^32. Inside the core, numbers never wrap. */
export const unwrap = (wire: number, near: number): number => near + ((wire - near) | 0);

export class Receiver {
  /** The partner's last message has come, and all before it. */
  finished = false;
  /** The highest number that the partner is known to have reached. */
  #highest: number;
  /** In order of `first`. */
  readonly #early: Piece[] = [];
  #pieces?: Buffer[];
  #length = 0;

  constructor(
    public expected: number,
    private readonly maxMessage: number,
    private readonly deliver: (message: Buffer) => void,
  ) {
    this.#highest = expected;
  }

  get hasGap(): boolean {
    return this.#highest > this.expected;
  }

  /** Throws a `CodecError` if the pieces make no message. */
  take(packet: Packet): void {
    const first = unwrap(packet.sequence, this.expected);
    const piece = { first, end: first + numbersTaken(packet), flags: packet.flags, data: packet.data };
    if (piece.end > this.expected + MOST_EARLY_BYTES) return;
    if (piece.end > this.#highest) this.#highest = piece.end;
    if (first > this.expected) return this.#keep(piece);
    this.#join(piece);
    while (this.#early[0] && this.#early[0].first <= this.expected) this.#join(this.#early.shift() as Piece);
  }

  /** The first and one past the last number of each stretch beyond the gap. */
  spans(): [number, number][] {
    const spans: [number, number][] = [];
    for (const { first, end } of this.#early) {
      const last = spans.at(-1);
      if (last && first <= last[1]) last[1] = Math.max(last[1], end);
      else if (spans.length === MOST_SPANS) break;
      else spans.push([first, end]);
    }
    return spans;
  }

  clear(): void {
    this.#early.length = 0;
    this.#pieces = undefined;
    this.#highest = this.expected;
  }

  #keep(piece: Piece): void {
    const early = this.#early;
    if (piece.end === piece.first || early.length === MOST_EARLY_PACKETS) return;
    const before = early.findLastIndex(({ first }) => first <= piece.first);
    if ((early[before]?.end ?? -Infinity) < piece.end) early.splice(before + 1, 0, piece);
  }

  #join({ first, end, flags, data }: Piece): void {
    if (this.finished) return;
    if (end <= this.expected) {
      this.finished = first === this.expected && (flags & RTP.last) !== 0;
      return;
    }
    // A partner may cut its data otherwise when it sends it again.
    const known = this.expected - first;
    const starts = known === 0 && (flags & RTP.start) !== 0;
    if (starts === (this.#pieces !== undefined)) {
      throw new CodecError(starts ? 'a message began inside another' : 'data came outside any message');
    }
    const fresh = known === 0 ? data : data.subarray(known);
    const pieces = (this.#pieces ??= []);
    this.#length = (starts ? 0 : this.#length) + fresh.length;
    if (this.#length > this.maxMessage) {
      throw new CodecError(`a message is longer than the limit of ${this.maxMessage} bytes`);
    }
    if (pieces.push(fresh) === MOST_PIECES) pieces.push(Buffer.concat(pieces.splice(0)));
    this.expected = end;
    if (!(flags & RTP.end)) return;
    this.#pieces = undefined;
    this.finished = (flags & RTP.last) !== 0;
    if (this.#length > 0) this.deliver(starts ? data : Buffer.concat(pieces));
  }
}
