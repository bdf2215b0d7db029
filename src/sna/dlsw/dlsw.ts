// A DLSw router with our own stations behind it.
import { MESSAGE, parseCapabilities, type DlswMessage } from '../../../codecs/dlsw/index.js';
import { checkRange, fromHex } from '../../../codecs/sna/fields.js';
import { buildXid } from '../../../codecs/sna/index.js';
import { formatAddress, type Address } from '../../core/address.js';
import type { ByteStream, Env, Listener, TlsSettings } from '../../core/env.js';
import { Timer } from '../../core/timer.js';
import type { Answerer } from './circuit-table.js';
import { DlswConnection, plainHost } from './connection.js';
import { Peer } from './peer.js';
import {
  DEFAULT_SETTINGS,
  DlswError,
  type Circuit,
  type CircuitOptions,
  type DlswSettings,
  type Endpoint,
  type PeerOptions,
  type Station,
} from './types.js';
import { dlswWire } from './wire.js';

export class Dlsw {
  readonly #settings: DlswSettings;
  readonly #peers = new Set<Peer>();
  readonly #answerers = new Set<Answerer>();
  readonly #listeners: Listener[] = [];
  /** Drops an accepted connection that has not yet said what it is. */
  readonly #newcomers = new Set<() => void>();
  /** How we have dialled version 1 peers, by IP address, for when one of them dials first. */
  readonly #dualPeers = new Map<string, PeerOptions>();
  #closed = false;

  constructor(
    private readonly env: Env,
    settings: Partial<DlswSettings> = {},
  ) {
    const given = Object.entries(settings).filter(([, value]) => value !== undefined);
    this.#settings = { ...DEFAULT_SETTINGS, ...Object.fromEntries(given) };
  }

  async listen(address: Address, tls?: TlsSettings): Promise<Address> {
    const onRefused = (host: string): void => {
      for (const peer of this.#peers) if (peer.awaitsConnection) peer.stranger = plainHost(host);
    };
    const listener = await this.env.listen(address, { wire: dlswWire, tls, onRefused }, (stream) =>
      this.#accept(stream),
    );
    if (this.#closed) listener.close();
    else this.#listeners.push(listener);
    return listener.address;
  }

  /** Starts a circuit, over the peer that is already there or a new one. It does not try again. */
  async connect(options: CircuitOptions & { peer: PeerOptions }): Promise<Circuit> {
    checkEndpoint(options);
    checkStation(options.remote);
    const peer = await this.#readyPeer(options.peer);
    if (peer.error) throw peer.error;
    try {
      return await peer.circuits.connect(options);
    } catch (error) {
      // Silence may mean that the connection is dead, so the next attempt gets a fresh one.
      if (error instanceof DlswError && error.layer === 'dlsw' && peer.circuits.size === 0) peer.end(error);
      throw error;
    }
  }

  /** Takes the circuits that partners start to this station, until the returned function is called. */
  answer(endpoint: Endpoint, accept: (circuit: Circuit) => void): () => void {
    checkEndpoint(endpoint);
    const answerer = { endpoint, accept };
    this.#answerers.add(answerer);
    return () => void this.#answerers.delete(answerer);
  }

  /** A peer without a circuit, over which a host can dial out. */
  async open(options: PeerOptions): Promise<{ closed: Promise<DlswError> }> {
    return { closed: (await this.#readyPeer(options)).ended };
  }

  /** Breaks every connection at once, and goes on listening. */
  dropPeers(): void {
    for (const drop of this.#newcomers) drop();
    for (const peer of [...this.#peers]) peer.cut();
  }

  /** What has been sent still leaves. */
  close(): void {
    this.#closed = true;
    for (const listener of this.#listeners.splice(0)) listener.close();
    for (const drop of this.#newcomers) drop();
    for (const peer of [...this.#peers]) peer.end(closedError());
  }

  async #readyPeer(options: PeerOptions): Promise<Peer> {
    if (this.#closed) throw closedError();
    const peer = this.#peerAt(options.address) ?? this.#dial(options);
    try {
      await peer.ready;
      return peer;
    } finally {
      if (options.start === 'dual' && peer.host) this.#dualPeers.set(peer.host, options);
    }
  }

  #peerAt(address: Address): Peer | undefined {
    const wanted = formatAddress(address);
    return [...this.#peers].find((peer) => !peer.error && formatAddress(peer.options.address) === wanted);
  }

  #add(options: PeerOptions): Peer {
    const peer = new Peer(this.env, this.#settings, options, this.#answerers);
    this.#peers.add(peer);
    void peer.ended.then(() => this.#peers.delete(peer));
    return peer;
  }

  #dial(options: PeerOptions): Peer {
    const peer = this.#add(options);
    void peer.dial();
    return peer;
  }

  #accept(stream: ByteStream): void {
    if (this.#closed) return stream.destroy();
    const timer = new Timer(this.env);
    const settle = (): void => {
      timer.clear();
      this.#newcomers.delete(drop);
    };
    const drop = (): void => {
      settle();
      connection.close('destroy');
    };
    const connection: DlswConnection = new DlswConnection(stream, {
      receive: (first) => {
        if (first.type !== MESSAGE.capExchange) return drop();
        settle();
        const peer = this.#peerFor(stream.remote, first);
        peer.adopt(connection);
        peer.receive(first);
      },
      caughtUp() {},
      unreadable: drop,
      closed: settle,
    });
    this.#newcomers.add(drop);
    timer.after(this.#settings.timeout, drop);
  }

  /**
   * Assigns an accepted connection: to a peer that we dialled, to one that we must dial back, or to a new peer that
   * uses only this one.
   */
  #peerFor(remote: Address, first: DlswMessage): Peer {
    const host = plainHost(remote.host);
    const awaiting = [...this.#peers].find(
      (peer) => peer.awaitsConnection && (peer.host ?? peer.options.address.host) === host,
    );
    if (awaiting) return awaiting;
    const { returnPort } = this.#settings;
    const back =
      this.#dualPeers.get(host) ??
      (returnPort === undefined
        ? undefined
        : { address: { host, port: returnPort }, start: 'dual' as const });
    if (!back || startsSingle(first)) return this.#add({ address: { host, port: remote.port } });
    this.#peerAt(back.address)?.end(
      new DlswError('tcp', `the DLSw peer at ${host} has started again`),
      'destroy',
    );
    return this.#dial(back);
  }
}

function closedError(): DlswError {
  return new DlswError('tcp', 'the link has been closed');
}

/** Whether the peer uses a single connection. True for bad capabilities too, which are refused on that connection. */
function startsSingle(first: DlswMessage): boolean {
  try {
    const exchange = parseCapabilities(first.data);
    return (
      exchange.kind !== 'request' || (exchange.capabilities.version >= 2 && !!exchange.capabilities.multicast)
    );
  } catch {
    return true;
  }
}

function checkStation({ mac, sap }: Station): void {
  fromHex(mac, 6, 'mac');
  checkRange(sap, 0xff, 'sap');
}

/** Checks the settings early, so that a bad one fails its caller and not, later, the peer's other circuits. */
function checkEndpoint({ local, xid }: Endpoint): void {
  checkStation(local);
  if (xid) buildXid(xid);
}
