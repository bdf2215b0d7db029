import type { Bind, BindSide, InitSelf, Piu } from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import type { PrimaryRecovery, SecondaryRecovery } from '../../core/resync.js';
import type { IncomingBind } from '../independent/session-table.js';
import {
  PrimarySession,
  PROFILES,
  type BindWishes,
  type HalfSession,
  type SessionEvents,
  type SnaProtocol,
} from '../session/index.js';
import type { Slot } from '../../net/pool.js';
import { PooledLink } from '../../net/pooled-link.js';
import { QUIESCE_MS, waitUntil } from './closing.js';

const PLU_ADDRESS = 1;
const DEFAULT_RU_SIZE = 4096;

export interface BindOptions extends BindWishes {
  ruSize?: number;
  /** The window in both directions. 0, the default, is unpaced. */
  pacing?: number;
  /** LU6.1: send BID before each bracket, as CICS may. */
  bidFirst?: boolean;
}

export interface ApplicationOptions {
  name: string;
  protocol: SnaProtocol;
  bind?: BindOptions;
  recovery?: PrimaryRecovery;
  /** For the sessions that independent LUs bind. */
  asSecondary?(logged: boolean): SecondaryRecovery;
  maxMessage?: number;
  /** The partner's name in error messages. */
  system?: string;
  queuelimit?: number;
  maxqtime?: number;
}

/** An LU that has asked for a session. */
interface Logon {
  session: string;
  /** The same for all the LUs of one gateway's system. */
  partner: string;
  luName: string;
  locaddr: number;
  request: InitSelf;
  send: (piu: Piu) => void;
  cut(): void;
  ended(): void;
}

/** A session that an independent LU binds, as the host has it defined. */
export interface Caller {
  session: string;
  partner: string;
  /** NETID.NAME of the application. */
  luName: string;
  logged: boolean;
  cut(): void;
}

interface Entry {
  session: HalfSession;
  partner: string;
  logged(): boolean;
  cut(): void;
}

/** One host application's sessions, with every node that has logged on to it. */
export class HostLink extends PooledLink {
  readonly #options: ApplicationOptions;
  readonly #logger: Logger;
  readonly #sessions = new Map<string, Entry>();
  #onStart?: (session: string) => void;
  #closing?: Promise<void>;

  constructor(options: ApplicationOptions, env: Env, logger: Logger) {
    const pool = { ...options, system: options.system ?? `the partners of ${options.name}` };
    super(options.protocol, env, pool, PROFILES[options.protocol].resynchronises);
    this.#options = options;
    this.#logger = logger;
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /** The nodes ask for sessions, not the host, so starting has nothing to wait for. */
  start(): Promise<void> {
    return Promise.resolve();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** `logged` is known once the partner has answered the BIND and any STSN. */
  describe(name: string): { partner: string; logged: boolean } | undefined {
    const entry = this.#sessions.get(name);
    return entry && { partner: entry.partner, logged: entry.logged() };
  }

  onSessionStart(handle: (session: string) => void): void {
    this.#onStart = handle;
  }

  /** Cuts the link that carries this session, dropping whatever is unsent. */
  dropLink(name: string): void {
    this.#sessions.get(name)?.cut();
  }

  /** The session sends its BIND once `begin` is called. */
  accept(logon: Logon): PrimarySession {
    const { session: name, locaddr } = logon;
    const { protocol, recovery, maxMessage, bind: { bidFirst } = {} } = this.#options;
    const session: PrimarySession = new PrimarySession(
      { name, protocol, recovery, maxMessage, bidFirst, bind: this.#bindFor(logon) },
      { local: PLU_ADDRESS, remote: locaddr, odai: false },
      {
        transmit: logon.send,
        ...this.#events(
          name,
          () => recovery !== undefined && session.partnerLogs,
          () => logon.ended(),
        ),
      },
    );
    this.#sessions.set(name, {
      session,
      partner: logon.partner,
      logged: () => session.partnerLogs,
      cut: () => logon.cut(),
    });
    return session;
  }

  /** Answers an independent LU's BIND, as the secondary. */
  answer(incoming: IncomingBind, caller: Caller, onEnd?: () => void): HalfSession {
    const { session: name, partner, luName, logged } = caller;
    const {
      protocol,
      maxMessage,
      bind: { synclevel, ruSize: sendsize, sampleMode, alreadyVerified } = {},
    } = this.#options;
    // The sample mode entry limits the host's partner, which here is the primary.
    const limits =
      sampleMode && PROFILES[protocol].resynchronises
        ? ({ responses: 'definite', mayEndBracket: false } as const)
        : {};
    const restrict = ({ primary, ...bind }: Bind): Bind => ({
      ...bind,
      primary: { ...primary, ...limits, maxRu: Math.min(primary.maxRu, sendsize ?? Infinity) },
    });
    const recovery = this.#options.asSecondary?.(logged);
    const session = incoming.open(
      {
        name,
        protocol,
        maxMessage,
        synclevel,
        alreadyVerified,
        sendsize,
        luName,
        recovery,
        restrict,
        unlogged: !logged,
      },
      this.#events(name, () => logged, onEnd),
    );
    this.#sessions.set(name, { session, partner, logged: () => logged, cut: () => caller.cut() });
    session.receive(incoming.request);
    return session;
  }

  #events(name: string, recoverable: () => boolean, onEnd?: () => void): Omit<SessionEvents, 'transmit'> {
    let slot: Slot | undefined;
    const started = (): Slot => {
      const session = this.#sessions.get(name)?.session;
      if (!session) throw new Error(`session ${name} is not bound`);
      return (slot = this.pool.add({
        name,
        recoverable: recoverable(),
        lend: () => session.lend(),
        mustBid: () => session.isBidder,
        recycle: () => session.recycle(),
      }));
    };
    return {
      started: () => this.#onStart?.(name),
      available: (free) => (slot ?? started()).set(free ? 'free' : 'busy'),
      attach: (channel) => {
        (slot ?? started()).set('busy');
        this.pool.attach(channel);
      },
      ended: (error, cause) => {
        this.#sessions.delete(name);
        onEnd?.();
        const level = cause === 'failure' && error.sense ? 'warn' : 'debug';
        this.#logger[level]({ application: this.#options.name, session: name }, error.message);
        slot?.remove();
      },
    };
  }

  /** Stops the sessions in order, and ends those that take too long. */
  async #close(): Promise<void> {
    const sessions = [...this.#sessions.values()].map(({ session }) => session);
    this.pool.close();
    for (const session of sessions) session.quiesce();
    await waitUntil(
      this.env,
      QUIESCE_MS,
      (watcher) => this.onChange(watcher),
      () => this.pool.up === 0,
    );
    for (const session of sessions) session.unbind('the link is closing', 'closed');
  }

  #bindFor({ luName, request }: Logon): Bind {
    const { name, protocol, bind: options = {} } = this.#options;
    const { ruSize = DEFAULT_RU_SIZE, pacing = 0 } = options;
    const template = PROFILES[protocol].offer(name, request, options);
    const side = (base: BindSide): BindSide => ({
      ...base,
      maxRu: ruSize,
      sendWindow: pacing,
      receiveWindow: pacing,
    });
    const sides = { primary: side(template.primary), secondary: side(template.secondary) };
    return { ...template, ...sides, plu: name, slu: luName };
  }
}
