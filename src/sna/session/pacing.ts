// Session pacing, on the sender's side. The first request of each window asks for the next window. A fixed window has
// the size that the BIND gives it. An adaptive one starts at 1, and each pacing message gives the next one's size.
import { buildPacingMessage, RH, type PacingMessage } from '../../../codecs/sna/index.js';

/** The window that we give. RTP limits the rate, so it only has to keep a long chain moving. */
export const NEXT_WINDOW = buildPacingMessage({ type: 'solicited', reset: false, nextWindow: 128 });

export class SendWindow {
  #left: number;
  #next: number;

  /** A fixed size of 0 is unpaced. */
  constructor(private readonly size: number | 'adaptive') {
    this.#left = size === 0 ? Infinity : 0;
    this.#next = size === 'adaptive' ? 1 : size;
  }

  get open(): boolean {
    return this.#left > 0 || this.#next > 0;
  }

  /** Counts a request, and returns its pacing indicator. */
  take(): number {
    if (this.#left-- > 0) return 0;
    const size = this.size === 'adaptive' ? this.#next : this.size;
    this.#left = size - 1;
    this.#next -= size;
    return RH.pacing;
  }

  /** A response has come with the pacing indicator. */
  paced(): void {
    if (this.size !== 'adaptive') this.#next += this.size;
  }

  /** Returns the RU that acknowledges a reset, if this is one. */
  resize({ type, reset, nextWindow }: PacingMessage): Buffer | undefined {
    if (type === 'reset-acknowledgement') return undefined;
    this.#next = nextWindow;
    if (!reset) return undefined;
    this.#left = 0;
    return buildPacingMessage({ type: 'reset-acknowledgement', reset: false, nextWindow });
  }
}
