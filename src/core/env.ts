import type { Address } from './address.js';

export interface Clock {
  /** Monotonic milliseconds, for deadlines and durations. They mean nothing to another process. */
  now(): number;
  /** Runs `run` when `now` is `time`, unless the returned function is called first. Use it through `Timer`. */
  at(time: number, run: () => void): () => void;
  /** Read it with `wallTime`. A simulated clock is never stepped, and needs none. */
  wall?(): number;
}

/** Milliseconds since 1970, for a time that is stored or shown. It can step back or forward. */
export function wallTime(clock: Pick<Clock, 'now' | 'wall'>): number {
  return clock.wall?.() ?? clock.now();
}

export interface ByteStream {
  readonly local: Address;
  readonly remote: Address;
  /** All that is written in one tick leaves in one socket write. The bytes must not change afterwards. */
  write(bytes: Buffer): void;
  onData(handle: (bytes: Buffer) => void): void;
  /** Called once, whoever closed the stream. */
  onClose(handle: (error?: Error) => void): void;
  /** Sends what was written, then closes. */
  end(): void;
  /** Closes at once and drops what is unsent. */
  destroy(): void;
}

/** Certificates and keys as PEM text. */
export interface TlsSettings {
  ca?: string;
  cert?: string;
  key?: string;
  /** Dialling: the name that the certificate must have, if it is not the host's. */
  servername?: string;
  /** Listening: refuse a client without a certificate from `ca`. */
  requireClientCertificate?: boolean;
}

export type ByteSink = (bytes: Buffer) => void;

/** What a capture file needs to know of the bytes on a stream. */
export interface CapturedWire {
  /** The ports that its servers usually have. A capture shows the first, whichever was used, for Wireshark's sake. */
  ports: readonly [number, ...number[]];
  /** Takes one direction of a stream, cut anywhere, and hands `sink` a copy without its passwords. */
  mask(sink: ByteSink, fromClient: boolean): ByteSink;
}

export interface StreamOptions {
  wire: CapturedWire;
  tls?: TlsSettings;
  /** Dialling: the IP address of ours to connect from. */
  localAddress?: string;
  /** Listening: told the address of each caller that is dropped for not being a partner. */
  onRefused?(host: string): void;
  /** Listening: `onClose` fires when the partner has finished sending, and writes still leave until `end`. */
  halfOpen?: boolean;
}

export interface Listener {
  readonly address: Address;
  /** Stops accepting. Streams already accepted belong to their holders. */
  close(): void;
}

/** A run of UDP ports. `index` counts from the first, here and at the partner. */
export interface DatagramPorts {
  /** The first port. */
  readonly address: Address;
  /** From our port of that index to the partner's. `to` is an IP address and its first port. Nothing tells of a loss. */
  send(index: number, to: Address, bytes: Buffer): void;
  close(): Promise<void>;
}

export interface PortOptions {
  count: number;
  /** The first port as a capture shows it, whichever was used. */
  usualPort: number;
  /** A datagram without its passwords, for a capture. `direction` is the same for all from one node to another. */
  mask(bytes: Buffer, direction: string): Buffer;
}

export type DatagramSink = (index: number, from: Address, bytes: Buffer) => void;

/** All that a deterministic simulation replaces. */
export interface Env extends Clock {
  /** In [0, 1), for jitter. Not for secrets. */
  random(): number;
  dial(address: Address, options: StreamOptions): Promise<ByteStream>;
  listen(address: Address, options: StreamOptions, accept: (stream: ByteStream) => void): Promise<Listener>;
  /** Port 0 takes any free run. */
  bindPorts(address: Address, options: PortOptions, receive: DatagramSink): Promise<DatagramPorts>;
  /** The IPv4 address of a host. */
  resolve(host: string): Promise<string>;
}

/** A copy of `env`, for a layer that replaces some of its members. */
export function forwarding(env: Env): Env {
  return {
    now: () => env.now(),
    wall: () => wallTime(env),
    at: (time, run) => env.at(time, run),
    random: () => env.random(),
    dial: (address, options) => env.dial(address, options),
    listen: (address, options, accept) => env.listen(address, options, accept),
    bindPorts: (address, options, receive) => env.bindPorts(address, options, receive),
    resolve: (host) => env.resolve(host),
  };
}
