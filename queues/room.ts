// Keeps a Redis with a maxmemory from filling up, since a full one cannot even hand a reply to its consumer.
import { masterOf } from './connection.js';
import { KEY } from './keys.js';
import type { ReplyQueues } from './reply-queues.js';
import type { Store } from './store.js';

export const ROOM_POLL_MS = 250;
/** Shares of maxmemory. Starts are refused between the first two, at `ROOM`. */
const DROP_CONSUMED = 0.7;
const REFUSE_OUTPUT = 0.9;
const DROP_COPIES = 0.95;
/** Output is in a session's log, in its job as text and as bytes, and the same again with its start. */
const OUTPUT_GROWTH = 4;
const OUTPUT_OVERHEAD = 1024;
const REST = 3;
/** Just under a size that the allocator rounds to. */
const RESERVE_BYTES = 2 * 1024 * 1024 - 64;
const RESERVE_RETRY_MS = 5000;

/**
 * Returns 1 while the reserve is freed. SETNX changes nothing, but a full Redis refuses it; after a deletion it lets a
 * script go on. KEYS: the reserve. ARGV: 1 to take a freed reserve again.
 */
const RESERVE_SCRIPT = `
local held = redis.call('STRLEN', KEYS[1]) > 0
if not held and ARGV[1] ~= '1' and redis.call('EXISTS', KEYS[1]) == 1 then return 1 end
local done = redis.pcall('SETNX', KEYS[1], '')
if type(done) ~= 'table' then
  if not held then
    redis.call('DEL', KEYS[1])
    redis.call('SETRANGE', KEYS[1], ${RESERVE_BYTES}, '.')
  end
  return 0
end
if not done.err:find('OOM') then return done end
redis.call('DEL', KEYS[1])
redis.call('SET', KEYS[1], '')
return 1`;

export class Room {
  #used = 0;
  /** Zero if there is none, or if Redis does not tell. */
  #limit = 0;
  /** The bytes admitted since each of the last two readings of memory use, which may not include them yet. */
  #admitted = [0, 0] as [number, number];
  #refused = false;
  #reading = false;
  #dropAfter = 0;
  #reserveFreed = false;
  #reserveAfter = 0;

  constructor(
    private readonly store: Store,
    private readonly queues: ReplyQueues,
  ) {}

  /** The share of maxmemory that is in use, or zero. */
  get share(): number {
    return this.#reserveFreed ? 1 : this.#limit && this.#used / this.#limit;
  }

  /** Whether output of this size in base64 may be stored. If so it counts from now on. */
  admit(size: number): boolean {
    const needed = size * OUTPUT_GROWTH + OUTPUT_OVERHEAD;
    const [latest, before] = this.#admitted;
    const fits = this.#limit
      ? this.#used + latest + before + needed <= this.#limit * REFUSE_OUTPUT
      : !this.#reserveFreed;
    if (fits) this.#admitted[0] += needed;
    else this.#refused = true;
    return fits;
  }

  /** Reads how full Redis is, and makes room if that is due. */
  async poll(): Promise<void> {
    if (this.#reading) return;
    this.#reading = true;
    const info = await this.store.call((redis) => masterOf(redis).info('memory')).catch(() => '');
    if (info.includes('used_memory:')) this.#reserveFreed = false;
    else if (info) this.#reserveFreed = await this.#tendReserve().catch(() => this.#reserveFreed);
    this.#reading = false;
    this.#used = Number(/^used_memory:(\d+)/m.exec(info)?.[1] ?? 0);
    this.#limit = Number(/^maxmemory:(\d+)/m.exec(info)?.[1] ?? 0);
    this.#admitted = [0, this.#admitted[0]];
    const short = this.share >= DROP_CONSUMED || this.#refused;
    this.#refused = false;
    const began = performance.now();
    if (!short || began < this.#dropAfter) return;
    this.#dropAfter = Infinity;
    await this.queues.dropData(this.share >= DROP_COPIES).finally(() => {
      // With many queues a round is long, and it must leave Redis most of its time.
      this.#dropAfter = performance.now() + REST * (performance.now() - began);
    });
  }

  /** Without INFO only a refusal tells that Redis is full, so some memory is held back for that moment. */
  async #tendReserve(): Promise<boolean> {
    const tend = async (retry: boolean): Promise<boolean> =>
      (await this.store.call((redis) => redis.eval(RESERVE_SCRIPT, 1, KEY.reserve, Number(retry)))) === 1;
    if (!this.#reserveFreed) this.#reserveAfter = performance.now() + RESERVE_RETRY_MS;
    if (performance.now() < this.#reserveAfter) return tend(false);
    this.#reserveAfter = performance.now() + RESERVE_RETRY_MS;
    // The second call finds out whether it fitted.
    const [, freed] = await Promise.all([tend(true), tend(false)]);
    return freed;
  }
}
