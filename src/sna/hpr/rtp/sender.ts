// The sending half of a connection: what waits, what is unacknowledged, and what a gap report asks for again.
import { numbersTaken, RTP } from '../../../../codecs/hpr/index.js';

/** The most that is unacknowledged, so that a burst fits into a UDP socket's usual receive buffer. */
const WINDOW = 320 << 10;
/** What a kernel charges to that buffer for a datagram, beyond its bytes. A queued message is charged so too. */
const OVERHEAD = 768;

export interface SentPiece {
  readonly first: number;
  readonly end: number;
  readonly flags: number;
  readonly data: Buffer;
  /** The number of the first status report that left with or after its latest copy. */
  report: number;
  resent: boolean;
  lost: boolean;
}

export class Sender {
  /** The bytes held, unsent or unacknowledged. */
  held = 0;
  readonly unacknowledged: SentPiece[] = [];
  #lost: SentPiece[] = [];
  #waiting: (Buffer | undefined)[] = [];
  #head = 0;
  /** How much of the first waiting message has left. */
  #offset = 0;
  #inFlight = 0;

  constructor(public next: number) {}

  get hasWaiting(): boolean {
    return this.#head < this.#waiting.length;
  }

  get hasLost(): boolean {
    return this.#lost.length > 0;
  }

  get maySend(): boolean {
    return this.hasWaiting && this.#inFlight < WINDOW;
  }

  /** The share of the window that is in use. */
  get load(): number {
    return this.#inFlight / WINDOW;
  }

  queue(message: Buffer): void {
    this.#waiting.push(message);
    this.held += message.length;
  }

  /** The next piece of the first waiting message. A piece never holds parts of two. */
  cut(room: number, moreFlags = 0): SentPiece {
    const message = this.#waiting[this.#head] as Buffer;
    const from = this.#offset;
    const ends = message.length - from <= room;
    const data = from === 0 && ends ? message : message.subarray(from, from + room);
    const flags = (from === 0 ? RTP.start : 0) | (ends ? RTP.end : 0) | moreFlags;
    this.#offset = ends ? 0 : from + room;
    if (ends) this.#dropWaiting();
    const first = this.next;
    this.next += numbersTaken({ flags, data });
    const piece = { first, end: this.next, flags, data, report: 0, resent: false, lost: false };
    this.unacknowledged.push(piece);
    this.#inFlight += data.length + OVERHEAD;
    return piece;
  }

  acknowledge(received: number): void {
    const pieces = this.unacknowledged;
    while (pieces[0] && pieces[0].end <= received) {
      const { data } = pieces.shift() as SentPiece;
      this.held -= data.length;
      this.#inFlight -= data.length + OVERHEAD;
    }
    if (this.hasLost) this.#lost = this.#lost.filter(({ end }) => end > received);
  }

  /**
   * Marks what a gap report shows to be lost. `echo` is our latest report that the partner had seen. A piece that it
   * lacks is lost if that report left after it. If not, a first copy is lost when later data has overtaken it.
   *
   * Returns whether the report was too old to judge a piece that we have already sent again.
   */
  markLost(spans: readonly (readonly [number, number])[], echo: number): boolean {
    const overtaken = spans.length === 0 ? Infinity : Math.max(...spans.map(([first]) => first));
    let tooOld = false;
    for (const piece of this.unacknowledged) {
      if (piece.lost || spans.some(([first, end]) => first <= piece.first && piece.end <= end)) continue;
      piece.lost = piece.report <= echo || (!piece.resent && piece.first < overtaken);
      if (piece.lost) this.#lost.push(piece);
      else tooOld ||= piece.resent;
    }
    return tooOld;
  }

  takeLost(): SentPiece | undefined {
    const piece = this.#lost.shift();
    return piece && Object.assign(piece, { lost: false, resent: true });
  }

  clear(): void {
    this.#waiting = [];
    this.#head = 0;
    this.acknowledge(this.next);
    this.held = 0;
  }

  /** `shift` would copy a long array each time. */
  #dropWaiting(): void {
    this.#waiting[this.#head++] = undefined;
    if (this.#head * 2 < this.#waiting.length) return;
    this.#waiting = this.#waiting.slice(this.#head);
    this.#head = 0;
  }
}
