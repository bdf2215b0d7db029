// One DLSw partner: its one or two TCP connections, the capabilities exchange and keep-alive.
import {
  ALL_SAPS,
  buildHeader,
  CapabilitiesError,
  capabilitiesMessage,
  describeRefusal,
  MESSAGE,
  parseCapabilities,
  type Capabilities,
  type DlswMessage,
} from '../../../codecs/dlsw/index.js';
import { EMPTY } from '../../../codecs/sna/index.js';
import { formatAddress } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { CircuitTable, type Answerer } from './circuit-table.js';
import type { Carrier } from './circuit.js';
import { compareEnds, DlswConnection, plainHost, type ConnectionOwner } from './connection.js';
import { DlswError, type DlswSettings, type PeerOptions } from './types.js';
import { dlswWire } from './wire.js';

const KEEPALIVE: DlswMessage = {
  type: MESSAGE.keepalive,
  flowControl: 0,
  correlator: 0,
  port: 0,
  data: EMPTY,
};

/** A quiet peer's circuit is tested this often, and after this many tests without an answer the peer is given up. */
const TEST_MS = 5000;
const MOST_TESTS = 6;

export class Peer implements Carrier, ConnectionOwner {
  readonly name: string;
  readonly circuits: CircuitTable;
  /** Both sides' capabilities have been accepted. */
  readonly ready: Promise<void>;
  readonly ended: Promise<DlswError>;
  /** The partner's IP address, once a connection shows it. */
  host?: string;
  error?: DlswError;
  /** An address that called while we waited for this peer to connect back, and was dropped. */
  stranger?: string;

  readonly #timer: Timer;
  #dialled?: DlswConnection;
  #accepted?: DlswConnection;
  #writer?: DlswConnection;
  /** What the partner sent while we were still connecting back. */
  #unanswered: DlswMessage[] = [];
  #partner?: Capabilities;
  #acceptedByPartner = false;
  #up = false;
  #lastHeard = 0;
  #partnerKeepsAlive = false;
  /** RFC 1795 names the test of a circuit, but obliges nobody to answer it. */
  #answersTests = false;
  #unansweredTests = 0;
  #lastKeepAlive = 0;
  #settleReady!: (error?: DlswError) => void;
  #settleEnded!: (error: DlswError) => void;

  constructor(
    readonly clock: Env,
    readonly settings: DlswSettings,
    readonly options: PeerOptions,
    answerers: ReadonlySet<Answerer>,
  ) {
    this.name = `the DLSw peer at ${formatAddress(options.address)}`;
    this.circuits = new CircuitTable(this, answerers);
    this.ready = new Promise(
      (resolve, reject) => (this.#settleReady = (error) => (error ? reject(error) : resolve())),
    );
    this.ready.catch(() => {}); // nobody waits for a peer that dialled us
    this.ended = new Promise((resolve) => (this.#settleEnded = resolve));
    this.#timer = new Timer(clock);
    this.#timer.after(settings.timeout, () => this.#timeOut());
  }

  get partnerWindow(): number {
    return this.#partner?.window ?? 0;
  }

  get givesReasons(): boolean {
    return this.options.start !== 'dual' && (this.#partner?.version ?? 1) >= 2;
  }

  get awaitsConnection(): boolean {
    return this.options.start === 'dual' && !this.#accepted && !this.#up && !this.error;
  }

  async dial(): Promise<void> {
    const { address, tls, localAddress } = this.options;
    let stream;
    try {
      stream = await this.clock.dial(address, { wire: dlswWire, tls, localAddress });
    } catch (cause) {
      // Only the system's own errors name a system call; the rest come from the TLS handshake.
      const layer = tls && !(cause as NodeJS.ErrnoException).syscall ? 'tls' : 'tcp';
      return this.end(new DlswError(layer, `cannot connect to ${this.name}: ${messageOf(cause)}`, cause));
    }
    if (this.error) return stream.destroy();
    this.host = plainHost(stream.remote.host);
    this.#dialled = new DlswConnection(stream, this);
    this.#writeOn(this.#dialled);
  }

  /** Takes a connection that the partner opened. With the single start it carries both directions. */
  adopt(connection: DlswConnection): void {
    connection.owner = this;
    this.#accepted = connection;
    if (this.options.start !== 'dual') this.#writeOn(connection);
  }

  send(message: DlswMessage): void {
    const stream = this.#writer?.stream;
    stream?.write(buildHeader(message));
    if (message.data.length > 0) stream?.write(message.data);
  }

  receive(message: DlswMessage): void {
    this.#answersTests ||= message.type === MESSAGE.testCircuitRsp;
    if (message.type === MESSAGE.capExchange) this.#exchange(message);
    else if (message.type === MESSAGE.keepalive) this.#partnerKeepsAlive = true;
    else if (this.#partner) this.circuits.receive(message);
  }

  caughtUp(): void {
    this.#lastHeard = this.clock.now();
    this.#unansweredTests = 0;
    this.circuits.flush();
  }

  unreadable(cause: unknown): void {
    this.end(new DlswError('dlsw', `${this.name} sent what cannot be read: ${messageOf(cause)}`, cause));
  }

  closed(connection: DlswConnection, cause?: Error): void {
    // A partner that wants one connection closes ours, perhaps before its last answer reaches us.
    if (connection === this.#dialled && this.#accepted && this.#partner?.tcpConnections === 1) {
      this.#dialled = undefined;
      this.#writer = this.#accepted;
      return;
    }
    const how = cause
      ? `the connection to ${this.name} failed: ${cause.message}`
      : `${this.name} closed the connection`;
    this.end(
      new DlswError(
        this.#up ? 'tcp' : 'dlsw',
        this.#up ? how : `${how} during the capabilities exchange${this.#aboutStranger()}`,
        cause,
      ),
    );
  }

  cut(): void {
    this.end(new DlswError('tcp', `the connection to ${this.name} was cut`), 'destroy');
  }

  end(error: DlswError, how: 'end' | 'destroy' = 'end'): void {
    if (this.error) return;
    this.error = error;
    this.#timer.clear();
    this.#writer = undefined;
    this.#dialled?.close(how);
    this.#accepted?.close(how);
    this.#settleReady(error);
    this.#settleEnded(error);
    this.circuits.closeAll(error);
  }

  #writeOn(connection: DlswConnection): void {
    this.#writer = connection;
    const single = this.options.start !== 'dual';
    const capabilities: Capabilities = {
      oui: '000000',
      version: single ? 2 : 1,
      release: 0,
      window: this.settings.window,
      saps: [...ALL_SAPS],
      tcpConnections: 1,
      multicast: single ? 1 : undefined,
    };
    this.send(capabilitiesMessage({ kind: 'request', capabilities }));
    for (const message of this.#unanswered.splice(0)) this.#exchange(message);
  }

  #exchange(message: DlswMessage): void {
    if (!this.#writer) return void (this.#unanswered = [message]);
    let exchange;
    try {
      exchange = parseCapabilities(message.data);
    } catch (error) {
      if (!(error instanceof CapabilitiesError)) throw error;
      // Unconfirmed: a later request may hold only what has changed, and none of that matters to us.
      if (this.#up) return this.send(capabilitiesMessage({ kind: 'accepted' }));
      this.send(capabilitiesMessage(error.refusal));
      return this.unreadable(error);
    }
    if (exchange.kind === 'refused') {
      return this.end(
        new DlswError('dlsw', `${this.name} refused our capabilities: ${describeRefusal(exchange.reason)}`),
      );
    }
    if (exchange.kind === 'accepted') {
      this.#acceptedByPartner = true;
    } else {
      this.#partner = exchange.capabilities;
      this.send(capabilitiesMessage({ kind: 'accepted' }));
    }
    if (this.#partner && this.#acceptedByPartner && !this.#up) this.#comeUp(this.#partner);
  }

  #comeUp(partner: Capabilities): void {
    this.#up = true;
    if (this.#dialled && this.#accepted && partner.tcpConnections === 1) {
      // The connection that the higher address opened is the one that stays.
      const order = compareEnds(this.#dialled.stream);
      if (order < 0) this.#writer = this.#accepted;
      if (order > 0) {
        this.#accepted.close('end');
        this.#accepted = undefined;
      }
    }
    this.#lastKeepAlive = this.clock.now();
    this.#checkLater();
    this.#settleReady();
  }

  #checkLater(): void {
    this.#timer.after(Math.min(TEST_MS, this.settings.keepAlive), () => this.#checkAlive());
  }

  /** Tests are counted, not timed, so that a pause of our own process is not taken for the peer's silence. */
  #checkAlive(): void {
    const { keepAlive, silenceLimit } = this.settings;
    const now = this.clock.now();
    const silence = now - this.#lastHeard;
    const giveUp = (milliseconds: number): void =>
      this.end(new DlswError('dlsw', `${this.name} has been silent for ${milliseconds} ms`), 'destroy');
    if (this.#partnerKeepsAlive && silence >= silenceLimit) return giveUp(silenceLimit);
    if (this.#unansweredTests >= MOST_TESTS) return giveUp(Math.round(silence));
    if (this.#answersTests && silence >= TEST_MS && this.circuits.test()) this.#unansweredTests++;
    if (now - this.#lastKeepAlive >= keepAlive) {
      this.#lastKeepAlive = now;
      this.send(KEEPALIVE);
    }
    this.#checkLater();
  }

  #aboutStranger(): string {
    return this.stranger === undefined
      ? ''
      : `; ${this.stranger} called instead, and was dropped because it is not that address`;
  }

  #timeOut(): void {
    const what = this.awaitsConnection
      ? 'did not connect back; it must be able to reach our DLSw port, with no NAT between'
      : 'did not finish the capabilities exchange';
    const layer = this.#writer ? 'dlsw' : 'tcp';
    this.end(
      new DlswError(
        layer,
        `${this.name} ${what} (waited ${this.settings.timeout} ms)${this.#aboutStranger()}`,
      ),
      'destroy',
    );
  }
}
