import { GatewayError } from '../../src/core/errors.js';
import type { Entry, Log } from '../../src/core/log.js';
import { applyEntries, refusalOf, type LogKey } from '../../src/core/memory-log.js';
import type { Life } from './life.js';
import type { World } from './world.js';

/** Redis for a gateway, the disk for a host. It keeps what it has taken, whoever crashes. */
export class Storage {
  readonly keys = new Map<string, LogKey>();
  #downUntil = 0;
  readonly #cutOff = new WeakSet<Life>();
  #lastTaken = 0;
  #lastAnswered = 0;

  constructor(
    private readonly world: World,
    /** It may have gone down, or come back. */
    private readonly onChange = (): void => undefined,
  ) {}

  /** Every operation fails meanwhile. */
  get down(): boolean {
    return this.world.now() < this.#downUntil;
  }

  failUntil(time: number): void {
    this.#downUntil = time;
    this.onChange();
    this.world.at(time, this.onChange);
  }

  /** It takes nothing for this long, and then all that has waited. */
  stall(milliseconds: number): void {
    this.#lastTaken = Math.max(this.#lastTaken, this.world.now() + milliseconds);
  }

  /**
   * Operations keep their order, and are slow both ways. So one may take effect after its caller has crashed,
   * and one that is reported as failed may have taken effect.
   */
  call<Result>(life: Life, operation: () => Result): Promise<Result> {
    const { world } = this;
    return new Promise((resolve, reject) => {
      if (!life.alive) return;
      const fail = (): void =>
        reject(new GatewayError('unavailable', 'storage is down', { outcome: 'unknown' }));
      this.#lastTaken = Math.max(this.#lastTaken, world.now() + world.chance.delay());
      world.at(this.#lastTaken, () => {
        // Once one write of a dead process is lost, so are its later ones.
        if (!life.alive && (this.#cutOff.has(life) || world.chance.oneIn(2)))
          return void this.#cutOff.add(life);
        let answer = fail;
        try {
          const result = this.down ? undefined : { value: operation() };
          if (result) answer = () => (this.down ? fail() : resolve(result.value));
        } catch (error) {
          const failure = error as Error;
          answer = () => reject(failure);
        }
        this.#lastAnswered = Math.max(this.#lastAnswered, world.now() + world.chance.delay());
        life.at(this.#lastAnswered, answer);
      });
    });
  }

  logFor(life: Life): Log {
    const write = (key: string, epoch: number, entries: readonly Entry[]): void => {
      const refusal = refusalOf(this.keys, key, epoch, entries);
      if (refusal) throw refusal;
      this.world.note(() => `${life.name} logs ${key} ${JSON.stringify(entries)}`);
      applyEntries(this.#keyOf(key).values, entries);
    };
    return {
      claim: (key) => this.call(life, () => ++this.#keyOf(key).epoch),
      write: (key, epoch, entries) => this.call(life, () => write(key, epoch, entries)),
      read: (key) => this.call(life, () => new Map(this.#keyOf(key).values)),
    };
  }

  #keyOf(key: string): LogKey {
    let held = this.keys.get(key);
    if (!held) this.keys.set(key, (held = { epoch: 0, values: new Map() }));
    return held;
  }
}
