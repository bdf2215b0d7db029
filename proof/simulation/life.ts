import type { Address } from '../../src/core/address.js';
import type {
  ByteStream,
  DatagramPorts,
  DatagramSink,
  Env,
  Listener,
  PortOptions,
  StreamOptions,
} from '../../src/core/env.js';
import type { Logger } from '../../src/core/logger.js';
import type { Network } from './network.js';
import type { World } from './world.js';

/** One process, from its start to its crash. After that nothing reaches it, and nothing that it does counts. */
export class Life implements Env {
  alive = true;
  readonly logger: Logger;
  readonly ended: Promise<void>;
  #end?: () => void;

  constructor(
    readonly name: string,
    readonly world: World,
    private readonly network: Network,
  ) {
    const log = (facts: object, message: string): void =>
      world.note(() => `${name}: ${message} ${JSON.stringify(facts)}`);
    this.logger = { debug: log, info: log, warn: log, error: log };
    this.ended = new Promise((resolve) => (this.#end = resolve));
  }

  now(): number {
    return this.world.now();
  }

  at(time: number, run: () => void): () => void {
    return this.world.at(time, () => this.alive && run());
  }

  random(): number {
    return this.world.chance.fraction();
  }

  dial(address: Address, options: StreamOptions): Promise<ByteStream> {
    return this.network.dial(this, address, options);
  }

  listen(address: Address, _options: StreamOptions, accept: (stream: ByteStream) => void): Promise<Listener> {
    return Promise.resolve(this.network.listen(this, address, accept));
  }

  bindPorts(address: Address, { count }: PortOptions, receive: DatagramSink): Promise<DatagramPorts> {
    return Promise.resolve().then(() => this.network.datagrams.bind(this, address, count, receive));
  }

  resolve(host: string): Promise<string> {
    return Promise.resolve(host);
  }

  crash(): void {
    this.alive = false;
    this.network.closeAllOf(this);
    this.#end?.();
  }
}

/** A program that is started again whenever it has crashed. */
export class Machine<Program> {
  /** Absent while it is down or starting. */
  running?: Program;
  #life?: Life;

  constructor(
    readonly name: string,
    private readonly world: World,
    private readonly network: Network,
    readonly boot: (life: Life) => Program | Promise<Program>,
  ) {
    this.#start();
  }

  crash(downtime: number): void {
    if (!this.#life?.alive) return;
    this.#life.crash();
    this.running = undefined;
    this.world.after(downtime, () => this.#start());
  }

  /** An orderly stop: it takes no more requests, and its process ends when `close` has. */
  stop(close: (program: Program) => Promise<void>, downtime: number): void {
    const { running } = this;
    const life = this.#life;
    this.running = undefined;
    if (running) void close(running).then(() => life === this.#life && this.crash(downtime));
  }

  #start(): void {
    const life = (this.#life = new Life(this.name, this.world, this.network));
    this.world.note(() => `${this.name} starts`);
    void Promise.resolve(this.boot(life)).then((program) => life.alive && (this.running = program));
  }
}
