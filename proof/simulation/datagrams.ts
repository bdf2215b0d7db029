import { formatAddress, type Address } from '../../src/core/address.js';
import type { DatagramPorts, DatagramSink } from '../../src/core/env.js';
import type { Life } from './life.js';
import type { World } from './world.js';

/** UDP. Each datagram takes its own time, so that any may overtake another. */
export class Datagrams {
  /** The shares of datagrams that are lost, that come twice, and that are held up for up to `longestDelay`. */
  faults = { lost: 0, repeated: 0, delayed: 0, longestDelay: 2000 };
  readonly #bound = new Map<string, { life: Life; receive: DatagramSink }>();
  #lastPort = 20_000;

  constructor(
    private readonly world: World,
    private readonly isDown: () => boolean,
  ) {}

  bind(life: Life, { host, port }: Address, count: number, receive: DatagramSink): DatagramPorts {
    const address = { host, port: port || (this.#lastPort += count) };
    const key = formatAddress(address);
    if (this.#bound.get(key)?.life.alive) throw new Error(`cannot listen on UDP ${key}: the port is in use`);
    const holder = { life, receive };
    this.#bound.set(key, holder);
    const open = (): boolean => life.alive && this.#bound.get(key) === holder;
    return {
      address,
      send: (index, to, bytes) => {
        if (open()) this.#carry(index, { host, port: address.port + index }, to, bytes);
      },
      close: () => Promise.resolve(void (open() && this.#bound.delete(key))),
    };
  }

  #carry(index: number, from: Address, to: Address, bytes: Buffer): void {
    const { chance } = this.world;
    const { lost, repeated, delayed, longestDelay } = this.faults;
    if (this.isDown() || chance.fraction() < lost) return;
    for (let copies = chance.fraction() < repeated ? 2 : 1; copies > 0; copies--) {
      const delay = chance.fraction() < delayed ? chance.between(1, longestDelay) : chance.delay();
      this.world.after(delay, () => {
        const holder = this.#bound.get(formatAddress(to));
        if (holder?.life.alive) holder.receive(index, from, Buffer.from(bytes));
      });
    }
  }
}
