// What one recoverable session keeps in the log:
//   numbers            the last committed sync points, and whether the session ended in order
//   pending            the attempt whose sync point may be on the wire, with its number
//   verdict:<attempt>  what became of an attempt, until the delivery store has it
//   output:<id>        a message from the host, until its consumers have it
// An independent LU's `numbers` and `pending` are kept apart, under names that end in `:independent`. After a move to
// another transport the host tests another session's numbers, which could match these by chance.
import { GatewayError } from '../../core/errors.js';
import type { Claim, Entry, Log, LogPrecondition } from '../../core/log.js';
import type { LuKind } from '../../core/resync.js';
import { retryUntil, type RetryContext } from '../../core/retry.js';
import { Timer } from '../../core/timer.js';
import type { DeliveryStore, Output, Verdict } from '../messages/ports.js';
import type { Numbers } from './stsn.js';

const VERDICT = 'verdict:';
const OUTPUT = 'output:';
const SUFFIXES: Record<LuKind, string> = { dependent: '', independent: ':independent' };
/** The removal of an entry can wait this long for a write to share. */
const TIDY_MS = 200;

const STRANDED: Verdict = {
  result: 'indoubt',
  reason:
    "it was sent on the transport that this system had before, and only that session's STSN can settle it",
};

export interface LogContext extends RetryContext {
  log: Log;
  deliveries: DeliveryStore;
}

interface LoggedNumbers extends Numbers {
  quiesced?: boolean;
}

interface Pending {
  attempt: string;
  sequence: number;
}

function parse<Value>(text: string | undefined): Value | undefined {
  return text === undefined ? undefined : (JSON.parse(text) as Value);
}

export function mentions(entries: Map<string, string>, attempt: string): boolean {
  const isPending = (suffix: string): boolean =>
    parse<Pending>(entries.get(`pending${suffix}`))?.attempt === attempt;
  return entries.has(VERDICT + attempt) || Object.values(SUFFIXES).some(isPending);
}

/** The calls that hand a log's verdicts and output to the delivery store, by entry name, with output in its order. */
export function handOvers(
  entries: Map<string, string>,
  deliveries: DeliveryStore,
): [string, () => Promise<void>][] {
  const sorted = [...entries].sort(([a], [b]) => (a < b ? -1 : 1));
  return sorted.flatMap(([name, text]): [string, () => Promise<void>][] => {
    if (name.startsWith(OUTPUT)) return [[name, () => deliveries.relay(JSON.parse(text) as Output)]];
    if (!name.startsWith(VERDICT)) return [];
    return [[name, () => deliveries.settle(name.slice(VERDICT.length), JSON.parse(text) as Verdict)]];
  });
}

/** The log of one life of a session, from its BIND to the next. Memory runs ahead of what is saved. */
export class SessionLog {
  numbers?: LoggedNumbers;
  pending?: Pending;
  /** What is pending on the other transport, whose host session alone can say what became of it. */
  stranded?: Pending;
  /** Every write carries all of these, so that no later one can stand without an earlier one. */
  readonly #unsaved = new Map<string, Entry>();
  readonly #chores = new Set<Promise<unknown>>();
  readonly #tidy: Timer;
  #ended = false;

  private constructor(
    private readonly context: LogContext,
    private readonly key: string,
    private readonly epoch: number,
    private readonly suffix: string,
  ) {
    this.#tidy = new Timer(context.clock);
  }

  /** Fences off every earlier holder, in this process or another, and takes up the work that it left. */
  static async open(context: LogContext, key: string, lu: LuKind = 'dependent'): Promise<SessionLog> {
    const session = new SessionLog(context, key, await context.log.claim(key), SUFFIXES[lu]);
    const entries = await context.log.read(key);
    session.numbers = parse(entries.get(`numbers${session.suffix}`));
    session.pending = parse(entries.get(session.#pendingName));
    session.stranded = parse(
      entries.get(`pending${SUFFIXES[lu === 'dependent' ? 'independent' : 'dependent']}`),
    );
    for (const [name, handOver] of handOvers(entries, context.deliveries)) {
      session.#track(session.#handOver(name, handOver));
    }
    if (session.stranded) {
      const { attempt } = session.stranded;
      session.#track(
        session.#retry('mark a start as in doubt', () => context.deliveries.settle(attempt, STRANDED)),
      );
    }
    return session;
  }

  /** It can no longer be written, so the session must start again. */
  get ended(): boolean {
    return this.#ended;
  }

  setNumbers(numbers: LoggedNumbers): void {
    this.numbers = numbers;
    this.#set(`numbers${this.suffix}`, numbers);
  }

  /** To be saved before the sync point request is sent. */
  setPending(pending: Pending, under?: Claim): LogPrecondition {
    this.pending = pending;
    return { key: this.key, name: this.#pendingName, value: this.#set(this.#pendingName, pending, under) };
  }

  /**
   * Ends the pending attempt. The delivery store learns of a delivery at once, and the log with its next write, since
   * until then STSN would say the same. Any other verdict is saved first: it lets the message go again.
   */
  conclude(verdict: Verdict): void {
    if (!this.pending) return;
    const { attempt, sequence } = this.pending;
    if (verdict.result === 'delivered') this.setNumbers({ received: 0, ...this.numbers, sent: sequence });
    this.pending = undefined;
    this.#unsaved.set(this.#pendingName, { name: this.#pendingName, value: null });
    const name = VERDICT + attempt;
    this.#set(name, verdict);
    const settle = (): Promise<void> => this.context.deliveries.settle(attempt, verdict);
    if (verdict.result === 'delivered') this.#track(this.#handOver(name, settle));
    else this.#track(this.saveEventually().then(async (saved) => saved && this.#handOver(name, settle)));
  }

  /**
   * Saves output and the number of its sync point in one write, waiting for the log if need be. Only if this
   * gives true may the host be acknowledged. An `attempt` is delivered by that same write.
   */
  async receive(
    outputs: readonly Output[],
    sequence: number,
    attempt?: string,
    under?: Claim,
  ): Promise<boolean> {
    this.setNumbers({ sent: 0, ...this.numbers, received: sequence });
    for (const output of outputs) this.#set(OUTPUT + output.id, output);
    const verdict: Verdict = { result: 'delivered' };
    if (attempt) this.#set(VERDICT + attempt, verdict, under);
    if (!(await this.saveEventually())) return false;
    if (attempt)
      this.#track(this.#handOver(VERDICT + attempt, () => this.context.deliveries.settle(attempt, verdict)));
    for (const output of outputs) {
      this.#track(this.#handOver(OUTPUT + output.id, () => this.context.deliveries.relay(output)));
    }
    return true;
  }

  async save(): Promise<void> {
    if (this.#ended) throw new GatewayError('conflict', `the log of ${this.key} is closed`);
    const entries = [...this.#unsaved.values()];
    if (entries.length === 0) return;
    try {
      await this.context.log.write(this.key, this.epoch, entries);
    } catch (error) {
      if (error instanceof GatewayError && error.kind === 'conflict') this.end();
      throw error;
    }
    for (const entry of entries)
      if (this.#unsaved.get(entry.name) === entry) this.#unsaved.delete(entry.name);
  }

  /** False if the log ends first, as it does when it can never be saved. */
  async saveEventually(): Promise<boolean> {
    const saved = await this.#retry("save a session's log", () => this.save());
    if (!saved) this.end();
    return saved;
  }

  /** Resolves when the delivery store has all that the log has. */
  async idle(): Promise<void> {
    while (this.#chores.size > 0) await Promise.all(this.#chores);
    await this.saveEventually();
  }

  /** What is unsaved is dropped, as in a crash. The next holder reads what was saved. */
  end(): void {
    this.#ended = true;
    this.#tidy.clear();
  }

  get #pendingName(): string {
    return `pending${this.suffix}`;
  }

  #set(name: string, content: object, under?: Claim): string {
    const value = JSON.stringify(content);
    this.#unsaved.set(name, { name, value, under });
    return value;
  }

  #retry(work: string, attempt: () => Promise<void>): Promise<boolean> {
    return retryUntil(this.context, work, () => this.#ended, attempt);
  }

  #track(chore: Promise<unknown>): void {
    this.#chores.add(chore);
    void chore.then(() => this.#chores.delete(chore));
  }

  /** An entry that cannot be handed over stays in the log, for the session's next life. */
  async #handOver(name: string, handOver: () => Promise<void>): Promise<void> {
    if (!(await this.#retry("hand over a session's log", handOver)) || this.#ended) return;
    this.#unsaved.set(name, { name, value: null });
    if (!this.#tidy.isSet) this.#tidy.after(TIDY_MS, () => void this.saveEventually());
  }
}
