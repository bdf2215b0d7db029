// The simulated hosts' LU6.1 sessions. IMS keeps these rules on them:
// - Input and its sequence number are one synced write before DR2. Refused input gets 0846, then an FMH-7 and a DFS
//   message, and nothing is stored. A later abend comes under SYSMSG, with the return names of its input.
// - Output is logged with its number before it is sent, and leaves its queue on DR2 or when STSN shows that it
//   arrived. Sense 0864 dequeues it too, as does an FMH-7 with EB for a synchronous reply. Else it is offered again.
// - A reply goes back on the session of its input. Other output goes to a session that the gateway logs, if one is
//   up, because only those rule out a duplicate. With several of them its order is not kept.
// - With a reply owed or a conversation open, a session restarts inside the bracket. On an unlogged session an
//   inquiry writes nothing, and a conversation does not outlive the process.
import type { Clock } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import type { PrimaryRecovery, SecondaryRecovery } from '../../core/resync.js';
import { Timer } from '../../core/timer.js';
import type { HostLink } from '../../sna/index.js';
import type { Faults } from '../faults.js';
import type { OutputQueue, OutputQueues } from '../ims/output-queues.js';
import { asSecondary } from './as-secondary.js';
import type { Bracket, Turn } from './bracket.js';
import { Terminal, type TerminalHost } from './terminal.js';

/** How long a new session leaves shared output alone, in case a logged one is about to start. */
const LOGGED_SESSION_GRACE_MS = 1000;

export interface ListenerOptions {
  name: string;
  openLink(recovery: PrimaryRecovery, asSecondary: (logged: boolean) => SecondaryRecovery): HostLink;
  serve(bracket: Bracket, turn: Turn): Promise<void>;
  queues: OutputQueues;
  /** Output that any session may carry. */
  shared: OutputQueue;
  faults: Faults;
  clock: Clock;
  logger: Logger;
}

/** The LU6.1 sessions of one host application. */
export class Lu61Listener implements TerminalHost {
  readonly name: string;
  readonly link: HostLink;
  readonly queues: OutputQueues;
  readonly faults: Faults;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly #terminals = new Map<string, Terminal>();
  readonly #grace: Timer;

  constructor(private readonly options: ListenerOptions) {
    this.name = options.name;
    this.queues = options.queues;
    this.faults = options.faults;
    this.clock = options.clock;
    this.#grace = new Timer(options.clock);
    this.logger = options.logger;
    this.link = options.openLink(
      {
        bind: (session) => this.#terminal(session).bind(),
        settle: (session, response) => this.#terminal(session).settle(response),
        quiesced: (session) => this.#terminal(session).quiesced(),
      },
      (logged) => asSecondary((session) => this.#terminal(session), logged),
    );
    // Load the logged sessions now, so that they claim their in-doubt output before another session can send it.
    const prefix = `session/${this.name}/`;
    for (const [name] of this.queues.store.list(prefix)) this.#terminal(name.slice(prefix.length));

    this.link.onAttach((channel) => this.#terminal(channel.session).attach(channel));
    this.link.onSessionStart((session) => this.#started(this.#terminal(session)));
    this.link.onChange(() => this.#offerShared());
    options.shared.onMessage(() => this.#offerShared());
  }

  serve(bracket: Bracket, turn: Turn): Promise<void> {
    return this.options.serve(bracket, turn);
  }

  /** Only a logged session rules out a duplicate, so unlogged ones take no shared output while there is one. */
  sharedQueueFor({ sessionLog, startedAt = Infinity }: Terminal): OutputQueue | undefined {
    const { shared } = this.options;
    if (!shared.peek()) return undefined;
    if (sessionLog.logged) return shared;
    const waited = this.clock.now() - startedAt >= LOGGED_SESSION_GRACE_MS;
    return waited && !this.#hasLoggedSession() ? shared : undefined;
  }

  /** Each session forgets its numbers when it is next bound. */
  coldStartNext(): void {
    for (const terminal of this.#terminals.values()) terminal.coldAtNextBind = true;
  }

  close(): void {
    this.#grace.clear();
    for (const terminal of this.#terminals.values()) terminal.stop();
  }

  #terminal(session: string): Terminal {
    let terminal = this.#terminals.get(session);
    if (!terminal) this.#terminals.set(session, (terminal = new Terminal(this, session)));
    return terminal;
  }

  #started(terminal: Terminal): void {
    terminal.started();
    // A timer can fire a little early by the clock.
    this.#grace.after(LOGGED_SESSION_GRACE_MS + 10, () => this.#offerShared());
  }

  #hasLoggedSession(): boolean {
    const { sessions } = this.link.status();
    return sessions.some(
      ({ name, state }) => state !== 'down' && this.#terminals.get(name)?.sessionLog.logged,
    );
  }

  #offerShared(): void {
    if (!this.options.shared.peek()) return;
    for (const terminal of this.#terminals.values()) terminal.offerOutput();
  }
}
