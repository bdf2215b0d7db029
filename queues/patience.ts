// How long a call to Redis may take. A slow link is not a silent one, so only time without progress counts.
import type { Redis } from 'ioredis';

/** Leaves time to tell the caller within two seconds. */
export const SILENCE_MS = 1500;
const TICK_MS = 250;
/** Fewer bytes than this between two checks are no progress: they may be small answers to other calls. */
const PROGRESS_BYTES = 16 * 1024;
/** Nothing shows how far a write has got, so it is given the time that it takes at 256 KB/s. */
const SLOWEST_BYTES_PER_MS = 256;

export class Patience {
  /** The large writes that have no answer yet, oldest first. Redis answers in order, so all else waits for them. */
  readonly #uploads = new Set<{ allowance: number }>();
  #uploaded = 0;

  /** `server` gives the connection that has our keys, if there is one. */
  constructor(private readonly server: () => Redis | undefined) {}

  /** Calls `giveUp` after too long a silence, unless the returned function is called first. `bytes` go with the call. */
  watch(bytes: number, giveUp: () => void): () => void {
    const uploaded = bytes >= PROGRESS_BYTES ? this.#upload(bytes) : undefined;
    let moved = this.#moved();
    let silence = 0;
    const timer = setInterval(() => {
      const before = moved;
      moved = this.#moved();
      silence = moved - before >= PROGRESS_BYTES ? 0 : silence + TICK_MS;
      const [oldest] = this.#uploads;
      if (silence < SILENCE_MS + (oldest?.allowance ?? 0)) return;
      clearInterval(timer);
      // If it was this process that stood still, the answer is in the socket and is read first.
      setImmediate(giveUp);
    }, TICK_MS);
    return () => {
      clearInterval(timer);
      uploaded?.();
    };
  }

  #moved(): number {
    return this.#uploaded + (this.server()?.stream?.bytesRead ?? 0);
  }

  #upload(bytes: number): () => void {
    const upload = { allowance: Math.floor(bytes / SLOWEST_BYTES_PER_MS / TICK_MS) * TICK_MS };
    // ioredis has a limit on silence too, at which it would cut the write off.
    const options = this.server()?.options;
    if (options?.socketTimeout) options.socketTimeout += upload.allowance;
    this.#uploads.add(upload);
    return () => {
      if (options?.socketTimeout) options.socketTimeout -= upload.allowance;
      this.#uploads.delete(upload);
      this.#uploaded += bytes;
    };
  }
}
