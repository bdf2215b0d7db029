import { GatewayError } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import type {
  LuKind,
  PrimaryRecovery,
  RestartFlags,
  SecondaryRecovery,
  StsnRequest,
  StsnResponse,
} from '../../core/resync.js';
import { retryUntil } from '../../core/retry.js';
import { asPrimary } from './as-primary.js';
import { handOvers, mentions, SessionLog, type LogContext } from './session-log.js';
import { COLD_START, resolveStsn } from './stsn.js';

interface RecoveryContext extends LogContext {
  sysid: string;
}

interface Life {
  log: SessionLog;
  primaryCold: boolean;
  /** The host's number, after we called it invalid. If the host goes on regardless, so do we, from there. */
  disputed?: number;
}

const warmHost = (identity: string): string =>
  'the host remembers this session, and this gateway has no log of it: either its store was lost, ' +
  `or another gateway uses the same ${identity}, and then STSN cannot tell their starts apart`;

const STRANDED =
  'a sync point is in doubt on the transport that this system had before: ' +
  'go back to it for STSN to settle it, or have an operator decide';

/** The logs of one system's recoverable sessions, and what they say when a session starts. */
export class SessionRecovery implements SecondaryRecovery {
  readonly #lives = new Map<string, Life>();
  readonly #resynchronised = new Set<string>();
  /** When a session first got through its restart in this process. */
  firstResynchronisedAt?: number;
  #closed = false;

  constructor(readonly context: RecoveryContext) {}

  async bind(session: string, primary: RestartFlags): Promise<RestartFlags> {
    const log = await this.#open(session, !primary.hasNumbers);
    // Both begin at zero, and saying so tells the primary that this session is worth its logging.
    if (!log.numbers && !primary.hasNumbers) log.setNumbers({ sent: 0, received: 0 });
    if (!log.numbers) this.context.logger.warn({ sysid: this.context.sysid, session }, warmHost('idnum'));
    return { hasNumbers: log.numbers !== undefined, bisSent: log.numbers?.quiesced ?? false };
  }

  async stsn(session: string, request: StsnRequest): Promise<StsnResponse> {
    const life = this.#lifeOf(session);
    const { log, primaryCold } = life;
    const { response, numbers, verdict } = resolveStsn(
      {
        numbers: log.numbers,
        pending: log.pending?.sequence,
        decision: log.pending && (await this.context.deliveries.decision(log.pending.attempt)),
        primaryCold,
        quiesced: log.numbers?.quiesced ?? false,
      },
      request,
    );
    life.disputed = response.secToPri.result === 'invalid' ? request.secToPri.value : undefined;
    if (life.disputed !== undefined) {
      const facts = { sysid: this.context.sysid, session, ours: numbers.sent, theirs: life.disputed };
      this.context.logger.error(facts, 'the host and our log disagree about the last sync point');
    }
    const { action, value } = request.secToPri;
    const unheardOf = !log.numbers && action.startsWith('set') && value !== 0;
    if (life.disputed !== undefined || unheardOf) await this.#behind(session, value, log.numbers?.sent);
    log.setNumbers(numbers);
    if (verdict) log.conclude(verdict);
    await log.save();
    return response;
  }

  async started(session: string, resynchronised: boolean): Promise<void> {
    const { log, disputed } = this.#lifeOf(session);
    const { sent = 0, received = 0 } = (resynchronised && log.numbers) || {};
    log.setNumbers({ sent: disputed ?? sent, received });
    const untested = 'the host restarted the session without testing our sequence number';
    log.conclude(resynchronised ? { result: 'indoubt', reason: untested } : COLD_START);
    await log.save();
    await this.#done(session);
  }

  quiesced(session: string): void {
    const log = this.#lives.get(session)?.log;
    if (!log?.numbers || log.pending) return;
    log.setNumbers({ ...log.numbers, quiesced: true });
    void log.saveEventually();
  }

  asPrimary(lu?: LuKind): PrimaryRecovery {
    return asPrimary(
      {
        open: (session) => this.#open(session, false, lu),
        quiesced: (session) => this.quiesced(session),
        behind: (session, theirs, ours) => this.#behind(session, theirs, ours),
        warm: (session) =>
          this.context.logger.warn({ sysid: this.context.sysid, session }, warmHost('LU name')),
        done: (session) => this.#done(session),
      },
      lu,
    );
  }

  hasResynchronised(session: string): boolean {
    return this.#resynchronised.has(session);
  }

  /** Undefined for a channel that cannot resynchronise. Ask at once: a restart of the session brings a new log. */
  logOf(channel: Channel): SessionLog | undefined {
    return channel.can.has('resync') ? this.#lifeOf(channel.session).log : undefined;
  }

  /**
   * Hands over what an earlier process left in the logs of these sessions, without waiting for the host to
   * bind them. It only reads, so it disturbs no other holder.
   */
  async catchUp(sessions: readonly string[]): Promise<void> {
    const { log, deliveries } = this.context;
    for (const session of sessions) {
      const ended = (): boolean => this.#closed || this.#lives.has(session);
      await retryUntil(this.context, "hand over a session's log", ended, async () => {
        const entries = await log.read(this.#keyOf(session));
        for (const [, handOver] of handOvers(entries, deliveries)) if (!ended()) await handOver();
      });
    }
  }

  async takeOver(sessions: readonly string[]): Promise<void> {
    for (const session of sessions) this.#lives.get(session)?.log.end();
    for (const session of sessions) this.#lives.delete(session);
    await Promise.all(sessions.map((session) => this.context.log.claim(this.#keyOf(session))));
    void this.catchUp(sessions);
  }

  /** Whether the session's log has this attempt, or a verdict on it that the delivery store may lack. */
  async holds(session: string, attempt: string): Promise<boolean> {
    return mentions(await this.context.log.read(this.#keyOf(session)), attempt);
  }

  /** Resolves when the delivery store has all that the logs have. */
  async idle(): Promise<void> {
    await Promise.all([...this.#lives.values()].map(({ log }) => log.idle()));
  }

  get closed(): boolean {
    return this.#closed;
  }

  close(): void {
    this.#closed = true;
    for (const { log } of this.#lives.values()) log.end();
  }

  async #open(session: string, primaryCold: boolean, lu?: LuKind): Promise<SessionLog> {
    this.#lives.get(session)?.log.end();
    const log = await SessionLog.open(this.context, this.#keyOf(session), lu);
    if (log.stranded)
      this.context.logger.warn(
        { sysid: this.context.sysid, session, attempt: log.stranded.attempt },
        STRANDED,
      );
    if (this.#closed) log.end();
    this.#lives.get(session)?.log.end();
    this.#lives.set(session, { log, primaryCold });
    return log;
  }

  /** The numbers wrap and begin again at a cold start, so any difference may mean that the partner is ahead. */
  async #behind(session: string, theirs: number, ours?: number): Promise<void> {
    const { sysid, deliveries } = this.context;
    const reason = `${sysid} has sync point ${theirs} on session ${session}, and our log has ${ours ?? 'none'}`;
    await deliveries.resynchronised?.(session, reason);
  }

  async #done(session: string): Promise<void> {
    await this.context.deliveries.resynchronised?.(session);
    this.#resynchronised.add(session);
    this.firstResynchronisedAt ??= this.context.clock.now();
  }

  #keyOf(session: string): string {
    return `lu61:${this.context.sysid}:${session}`;
  }

  #lifeOf(session: string): Life {
    const life = this.#lives.get(session);
    if (!life) throw new GatewayError('internal', `session ${session} was not bound through its log`);
    return life;
  }
}
