import { codePage } from '../../codecs/ebcdic/index.js';
import { formatAddress, type Address } from '../../src/core/address.js';
import type { ByteStream, Listener, StreamOptions } from '../../src/core/env.js';
import { Circuits, DlswDecoder } from '../../src/sna/dlsw/decoder.js';
import { dlswWire } from '../../src/sna/dlsw/wire.js';
import { Datagrams } from './datagrams.js';
import type { Life } from './life.js';
import type { World } from './world.js';

/** One end of a TCP connection. Bytes keep their order, but not their timing or their boundaries. */
class Stream implements ByteStream {
  peer?: Stream;
  onSent?: (bytes: Buffer) => void;
  #unsent: Buffer[] = [];
  #unread: Buffer[] = [];
  #lastArrival = 0;
  #closed = false;
  #onData?: (bytes: Buffer) => void;
  #onClose?: (error?: Error) => void;

  constructor(
    private readonly world: World,
    readonly life: Life,
    readonly local: Address,
    readonly remote: Address,
  ) {}

  get open(): boolean {
    return !this.#closed && this.life.alive;
  }

  write(bytes: Buffer): void {
    if (this.open && this.#unsent.push(bytes) === 1) this.world.after(0, () => this.#flush());
  }

  onData(handle: (bytes: Buffer) => void): void {
    this.#onData = handle;
    if (this.#unread.length > 0) this.world.after(0, () => this.#read());
  }

  onClose(handle: (error?: Error) => void): void {
    this.#onClose = handle;
  }

  end(): void {
    this.#flush();
    this.destroy();
  }

  destroy(): void {
    this.breakOff(0);
    this.#arrive((peer) => peer.breakOff(0));
  }

  /** Nothing more passes this end, and its holder learns that after the delay. */
  breakOff(delay: number, error?: Error): void {
    if (this.#closed) return;
    this.#closed = true;
    this.life.at(this.world.now() + delay, () => this.#onClose?.(error));
  }

  stall(milliseconds: number): void {
    this.#lastArrival = Math.max(this.#lastArrival, this.world.now() + milliseconds);
  }

  #flush(): void {
    const bytes = Buffer.concat(this.#unsent.splice(0));
    if (!this.open || bytes.length === 0) return;
    this.onSent?.(bytes);
    const { chance } = this.world;
    const cut = chance.oneIn(8) ? chance.between(1, bytes.length) : bytes.length;
    for (const piece of [bytes.subarray(0, cut), bytes.subarray(cut)]) {
      if (piece.length > 0) this.#arrive((peer) => peer.#read(piece));
    }
  }

  #arrive(effect: (peer: Stream) => void): void {
    this.#lastArrival = Math.max(this.#lastArrival, this.world.now() + this.world.chance.delay());
    this.world.at(this.#lastArrival, () => this.peer && effect(this.peer));
  }

  #read(bytes?: Buffer): void {
    if (bytes) this.#unread.push(bytes);
    while (this.open && this.#onData && this.#unread[0]) this.#onData(this.#unread.shift() as Buffer);
  }
}

/** Puts every PIU into the story, as `lu61 trace` would show it. */
function narrate(world: World, client: Stream, server: Stream): void {
  const decoder = new DlswDecoder(new Circuits({ page: codePage(37), recordBytes: 16 }));
  for (const [end, stream] of [
    ['client', client],
    ['server', server],
  ] as const) {
    stream.onSent = (bytes) => {
      for (const { session, sequence, title, indicators = [], details } of decoder.push(end, bytes)) {
        const words = [session, `#${sequence}`, title, ...indicators, ...details];
        if (session) world.note(() => `${stream.life.name} to ${stream.peer?.life.name}: ${words.join(' ')}`);
      }
    };
  }
}

export class Network {
  /** Until this time, nobody can connect. */
  downUntil = 0;
  readonly #listeners = new Map<string, { life: Life; accept: (stream: ByteStream) => void }>();
  #streams: Stream[] = [];
  #lastPort = 40_000;

  readonly datagrams: Datagrams;

  constructor(private readonly world: World) {
    this.datagrams = new Datagrams(world, () => world.now() < this.downUntil);
  }

  listen(life: Life, address: Address, accept: (stream: ByteStream) => void): Listener {
    this.#listeners.set(formatAddress(address), { life, accept });
    return { address, close: () => life.alive && void this.#listeners.delete(formatAddress(address)) };
  }

  dial(life: Life, address: Address, { wire }: StreamOptions): Promise<ByteStream> {
    const { world } = this;
    return new Promise((resolve, reject) => {
      life.at(world.now() + world.chance.delay(), () => {
        const listener = this.#listeners.get(formatAddress(address));
        if (!listener?.life.alive || world.now() < this.downUntil) return reject(new Error('ECONNREFUSED'));
        const local = { host: '127.0.0.1', port: ++this.#lastPort };
        const near = new Stream(world, life, local, address);
        const far = new Stream(world, listener.life, address, local);
        [near.peer, far.peer] = [far, near];
        this.#streams = [...this.#streams.filter(({ open }) => open), near, far];
        if (world.narrated && wire === dlswWire) narrate(world, near, far);
        listener.accept(far);
        resolve(near);
      });
    });
  }

  /** What was on its way is lost, and each end finds out in its own time. */
  cutOne(): void {
    const stream = this.#anyStream();
    for (const end of [stream, stream?.peer]) {
      const { chance } = this.world;
      end?.breakOff(chance.oneIn(6) ? chance.between(100, 3000) : chance.delay(), new Error('ECONNRESET'));
    }
  }

  /** Holds up one direction of one connection. */
  stallOne(milliseconds: number): void {
    this.#anyStream()?.stall(milliseconds);
  }

  /** As the kernel does for a process that has died. */
  closeAllOf(life: Life): void {
    for (const stream of this.#streams) if (stream.life === life) stream.destroy();
  }

  #anyStream(): Stream | undefined {
    return this.world.chance.pick(this.#streams.filter(({ open }) => open));
  }
}
