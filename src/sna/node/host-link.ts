import type { Bind, BindSide, InitSelf, Piu } from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import type { PrimaryRecovery } from '../../core/resync.js';
import { PrimarySession, PROFILES, type BindWishes, type SnaProtocol } from '../session/index.js';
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

/** One host application's sessions, with every node that has logged on to it. */
export class HostLink extends PooledLink {
  readonly #options: ApplicationOptions;
  readonly #logger: Logger;
  readonly #sessions = new Map<string, { session: PrimarySession; logon: Logon }>();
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
    return entry && { partner: entry.logon.partner, logged: entry.session.partnerLogs };
  }

  onSessionStart(handle: (session: string) => void): void {
    this.#onStart = handle;
  }

  /** Cuts the TCP connection that carries this session, dropping whatever is unsent. */
  dropLink(name: string): void {
    this.#sessions.get(name)?.logon.cut();
  }

  /** The session sends its BIND once `begin` is called. */
  accept(logon: Logon): PrimarySession {
    const { session: name, locaddr } = logon;
    const { protocol, recovery, maxMessage, bind: { bidFirst } = {} } = this.#options;
    let slot: Slot | undefined;
    const started = (): Slot => {
      const recoverable = recovery !== undefined && session.partnerLogs;
      return (slot ??= this.pool.add({
        name,
        recoverable,
        lend: () => session.lend(),
        mustBid: () => session.isBidder,
        recycle: () => session.recycle(),
      }));
    };
    const session: PrimarySession = new PrimarySession(
      { name, protocol, recovery, maxMessage, bidFirst, bind: this.#bindFor(logon) },
      { local: PLU_ADDRESS, remote: locaddr, odai: false },
      {
        transmit: logon.send,
        started: () => this.#onStart?.(name),
        available: (free) => started().set(free ? 'free' : 'busy'),
        attach: (channel) => {
          started().set('busy');
          this.pool.attach(channel);
        },
        ended: (error, cause) => {
          this.#sessions.delete(name);
          logon.ended();
          const level = cause === 'failure' && error.sense ? 'warn' : 'debug';
          this.#logger[level]({ application: this.#options.name, session: name }, error.message);
          slot?.remove();
        },
      },
    );
    this.#sessions.set(name, { session, logon });
    return session;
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
