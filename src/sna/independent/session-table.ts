import { CodecError } from '../../../codecs/errors.js';
import { VECTOR } from '../../../codecs/hpr/index.js';
import type { ControlVector } from '../../../codecs/sna/fields.js';
import {
  asFid2,
  NO_ADDRESSES,
  parseBind,
  parseFid5,
  parseFid5Th,
  Reassembler,
  REQUEST,
  RH,
  SENDERS_ADDRESS,
  SENSE,
  type Bind,
  type Piu,
} from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import type { GatewayError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { Timer } from '../../core/timer.js';
import type { RtpConnection } from '../hpr/types.js';
import { TICK_MS } from '../node/path.js';
import type { Inspector } from '../node/sscp.js';
import { isControl } from '../node/sscp-flows.js';
import type { SnaTap } from '../node/tap.js';
import {
  PrimarySession,
  SecondarySession,
  type HalfSession,
  type PrimarySettings,
  type SecondarySettings,
  type SessionEvents,
} from '../session/index.js';
import { SessionPath } from './session-path.js';

/** How many PIUs may be partly there at once. */
const MOST_UNFINISHED = 64;
/** The part of an address that is not its number. It differs between connections, so traces tell sessions apart. */
const ADDRESS_PREFIXES = 2 ** 30 - 1;

type Events = Omit<SessionEvents, 'transmit' | 'congested'>;

export interface IncomingBind {
  request: Piu;
  bind: Bind;
  /** The session answers once it is given `request`. */
  open(settings: SecondarySettings, events: Events, tap?: SnaTap): SecondarySession;
  refuse(sense: string): void;
}

export interface TableContext {
  env: Env;
  logger: Logger;
  /** Our NETID.CPNAME. */
  cpName: string;
  /** Only a host has one. */
  inspector?: Inspector;
  /** Must open the session or refuse it. */
  onBind(incoming: IncomingBind): void;
}

interface Entry {
  path: SessionPath;
  session: HalfSession;
  tap?: SnaTap;
}

const procedureIdOf = ({ vectors }: Bind): ControlVector[] =>
  vectors.filter(({ key }) => key === VECTOR.procedureId).slice(0, 1);

/** The sessions of one RTP connection, by their addresses. They end with it. */
export class SessionTable {
  /** By our address. The partner's own, with the top bit, finds a session whose BIND it sent. */
  readonly #byAddress = new Map<bigint, Entry>();
  readonly #entries = new Set<Entry>();
  readonly #unfinished = new Map<bigint, Reassembler>();
  /** Sessions that have requests to send once the connection has room, in the order in which they asked. */
  readonly #heldBack = new Set<HalfSession>();
  #lastAddress: bigint;
  #congested = false;

  constructor(
    readonly connection: RtpConnection,
    private readonly context: TableContext,
  ) {
    this.#lastAddress = BigInt(1 + Math.floor(context.env.random() * (ADDRESS_PREFIXES - 1))) << 32n;
    const ticks = new Timer(context.env).every(TICK_MS, () => {
      for (const { session } of this.#entries) session.tick();
    });
    connection.onMessage((message) => this.#receive(message));
    connection.onDrain(() => this.#drained());
    connection.keepWhile(() => this.#entries.size > 0);
    connection.onClose((error) => {
      ticks.clear();
      this.#endAll(error);
    });
  }

  /** The session sends its BIND once `begin` is called. */
  bind(settings: PrimarySettings, events: Events, tap?: SnaTap): PrimarySession {
    const own = ++this.#lastAddress;
    const path = this.#path(own, procedureIdOf(settings.bind));
    const make = (all: SessionEvents): PrimarySession =>
      new PrimarySession({ ...settings, independent: true }, NO_ADDRESSES, all);
    return this.#add([own], path, make, events, tap);
  }

  #path(own: bigint, procedureId: ControlVector[]): SessionPath {
    const { cpName } = this.context;
    const send = (message: Buffer): void => {
      if (this.connection.closed) return;
      this.#inspect('host', message);
      if (!this.connection.send(message)) this.#congested = true;
    };
    return new SessionPath({ own, procedureId, cpName, send });
  }

  #add<Session extends HalfSession>(
    addresses: bigint[],
    path: SessionPath,
    make: (events: SessionEvents) => Session,
    events: Events,
    tap?: SnaTap,
  ): Session {
    const session: Session = make({
      ...events,
      transmit: (piu) => {
        tap?.take('gateway', piu);
        path.transmit(piu);
      },
      congested: () => this.#congested && Boolean(this.#heldBack.add(session)),
      ended: (error, cause) => {
        for (const address of addresses) this.#byAddress.delete(address);
        this.#entries.delete(entry);
        this.#heldBack.delete(session);
        events.ended(error, cause);
      },
    });
    const entry = { path, session, tap };
    for (const address of addresses) this.#byAddress.set(address, entry);
    this.#entries.add(entry);
    return session;
  }

  #drained(): void {
    this.#congested = false;
    for (const session of this.#heldBack) {
      if (this.#congested) return;
      this.#heldBack.delete(session);
      session.drained();
    }
  }

  #endAll(error: GatewayError): void {
    for (const { session } of [...this.#entries]) session.end(error);
  }

  #inspect(from: 'host' | 'peripheral', message: Buffer): ReturnType<Inspector['inspect']> {
    const finding = this.context.inspector?.inspect(from, message);
    if (finding) this.context.logger.warn({ from, ...finding }, 'a frame broke the protocol');
    return finding;
  }

  /** A message that is no PIU throws, which ends the connection: nothing says whose session has lost it. */
  #receive(message: Buffer): void {
    const finding = this.#inspect('peripheral', message);
    const { address, whole } = parseFid5Th(message);
    const piu = whole ? parseFid5(message).piu : this.#join(address, message);
    if (!piu) return;
    const entry = this.#byAddress.get(address);
    if (!entry) {
      // All else is for a session that has ended, and crossed its UNBIND.
      const binds = address >= SENDERS_ADDRESS && !(piu.rh & RH.response) && isControl(piu, REQUEST.bind);
      return binds ? this.#bindCame(address, piu) : undefined;
    }
    entry.tap?.take('partner', piu);
    if (finding) entry.session.violated(piu, finding.sense, finding.message);
    else entry.path.deliver(piu, entry.session);
  }

  #join(address: bigint, segment: Buffer): Piu | undefined {
    const reassembler = this.#unfinished.get(address) ?? new Reassembler();
    const piu = reassembler.push(asFid2(segment));
    if (reassembler.idle) this.#unfinished.delete(address);
    else this.#unfinished.set(address, reassembler);
    if (this.#unfinished.size > MOST_UNFINISHED)
      throw new CodecError('too many PIUs lack their last segment');
    return piu;
  }

  #bindCame(address: bigint, request: Piu): void {
    const own = ++this.#lastAddress;
    const pathWith = (procedureId: ControlVector[]): SessionPath =>
      Object.assign(this.#path(own, procedureId), { partner: address & ~SENDERS_ADDRESS, bind: request });
    let bind: Bind;
    try {
      bind = parseBind(request.ru);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      return pathWith([]).refuseBind(error.sense ?? SENSE.badParameters);
    }
    const path = pathWith(procedureIdOf(bind));
    const open: IncomingBind['open'] = (settings, events, tap) => {
      tap?.take('partner', request);
      const make = (all: SessionEvents): SecondarySession =>
        new SecondarySession({ ...settings, independent: true }, request, all);
      return this.#add([own, address], path, make, events, tap);
    };
    try {
      this.context.onBind({ request, bind, open, refuse: (sense) => path.refuseBind(sense) });
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      path.refuseBind(error.sense ?? SENSE.badParameters);
    }
  }
}
