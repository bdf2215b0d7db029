// Whether work happened, derived from what has crossed a channel. An outcome that invites a repeat needs proof.
import { findHeader, PROCESS } from '../../codecs/fmh/headers.js';
import { GatewayError, toGatewayError, type Outcome } from './errors.js';
import type { DataFlow, ErrorFlow, Flow } from './flow.js';
import type { CommitRules } from './rules.js';

/** For a failure after something has left: it keeps only an outcome that it states itself. */
export function afterSending(cause: unknown): GatewayError {
  const error = toGatewayError(cause);
  return error.statesOutcome ? error : error.with({ outcome: 'unknown' });
}

/** Another session or system may take the work. */
export function neverLeft(error: unknown): boolean {
  return error instanceof GatewayError && error.outcome === 'not-sent' && error.kind === 'unavailable';
}

/** The wire shows that this output is the partner system's own, and no program's. */
export function isSystemMessage({ system, headers }: Pick<DataFlow, 'system' | 'headers'>): boolean {
  return system ?? findHeader(headers, 'attach')?.process === PROCESS.sysmsg;
}

type Side = 'us' | 'partner';

const carriesWork = ({ headers, records, connect }: DataFlow): boolean =>
  records.length > 0 || headers.length > 0 || connect !== undefined;

/** What has left on one channel, and what the partner has committed. Its holder shows it every flow. */
export class WorkRecord {
  #begun = false;
  #synclevel2 = false;
  /** A syncpoint request that has no answer yet. */
  #request?: { by: Side; ask: 'prepare' | 'commit' };
  /** The partner has a message that it commits by itself, unless it says otherwise. */
  #accepted = false;
  /** Work is committed, or out of our hands, which a later refusal does not undo. */
  #committed = false;
  /** The caller knows how the work so far went, so the next message is judged by itself. */
  #reported = false;
  #hasWork = false;
  #opener?: DataFlow;
  #latest?: DataFlow;
  #midMessage = false;

  constructor(private readonly rules: CommitRules) {}

  /** The partner knows of the conversation. */
  get begun(): boolean {
    return this.#begun;
  }

  /** The partner has been sent work since the last syncpoint or rollback. */
  get hasWork(): boolean {
    return this.#hasWork;
  }

  /** The flows that began the first message and the latest, either of which may name the partner's transaction. */
  get inputs(): DataFlow[] {
    return [this.#opener, this.#latest].filter((flow) => flow !== undefined);
  }

  /** Once this flow has left, the partner may commit work that no rollback of ours undoes. */
  outlivesRollback(flow: DataFlow): boolean {
    const synclevel2 = flow.connect ? flow.connect.synclevel === 2 : this.#synclevel2;
    // After a normal end the partner commits without us.
    const waits =
      (this.rules.syncpoint === 'two-phase' || synclevel2) &&
      (flow.indicator !== 'end' || flow.ask === 'prepare');
    return !waits && (this.#hasWork || carriesWork(flow));
  }

  /** Sends the flow. One that the channel refuses has not left. */
  send(channel: { send(flow: Flow): void }, flow: Flow): void {
    const [begun, hasWork, request] = [this.#begun, this.#hasWork, this.#request];
    // A channel may deliver the answer before it returns.
    this.#sending(flow);
    try {
      channel.send(flow);
    } catch (error) {
      [this.#begun, this.#hasWork, this.#request] = [begun, hasWork, request];
      throw error;
    }
  }

  received(flow: Flow): void {
    if (flow.type === 'ok') return this.#agreed('partner');
    if (flow.type === 'backout' || flow.type === 'error') this.#request = undefined;
    if (flow.type !== 'data') return;
    this.#begun = true;
    this.#note(flow, 'partner');
    // A partner's own message says itself what became of the work.
    if (this.rules.outputIsCommitted && flow.records.length > 0 && !isSystemMessage(flow)) this.#commit();
  }

  /** The caller has been told of all that has happened so far. */
  reported(): void {
    this.#reported = true;
  }

  /** A syncpoint has committed everything, and a new unit of work begins. */
  syncpointTaken(): void {
    this.#accepted = this.#committed = this.#hasWork = false;
  }

  /** The partner has agreed to a rollback. */
  rolledBack(): void {
    this.#hasWork = false;
  }

  /** What the partner's error proves by itself, without its sense code or its words. */
  outcomeOf({ error }: ErrorFlow): Outcome {
    const { outcome } = afterSending(error);
    return outcome === 'rejected' && !this.#backsOut ? 'unknown' : outcome;
  }

  /** The failure, with the outcome that the record bears out. */
  judge(cause: unknown): GatewayError {
    if (!this.#begun) return withOutcome(toGatewayError(cause), 'not-sent');
    const error = afterSending(cause);
    return error.safeToRepeat && this.#committed ? error.with({ outcome: 'unknown' }) : error;
  }

  get #backsOut(): boolean {
    return this.rules.errorBacksOut || this.#synclevel2;
  }

  #sending(flow: Flow): void {
    this.#begun = true;
    if (flow.type === 'ok') return this.#agreed('us');
    if (flow.type === 'backout' || flow.type === 'error') this.#request = undefined;
    if (flow.type !== 'data') return;
    this.#note(flow, 'us');
    if (carriesWork(flow)) {
      this.#committed = !this.#reported && (this.#committed || this.#accepted);
      this.#accepted = this.#reported = false;
      this.#hasWork = true;
      this.#opener ??= flow;
      if (!this.#midMessage) this.#latest = flow;
    }
    this.#midMessage = flow.indicator === 'more' && flow.ask !== 'commit' && flow.records.length > 0;
  }

  #note({ connect, ask }: DataFlow, by: Side): void {
    if (connect) this.#synclevel2 = connect.synclevel === 2;
    this.#request = ask === 'commit' || ask === 'prepare' ? { by, ask } : undefined;
  }

  #agreed(by: Side): void {
    const request = this.#request;
    if (!request || request.by === by) return;
    // A vote asks for the decision.
    this.#request = request.ask === 'prepare' ? { by, ask: 'commit' } : undefined;
    if (request.ask === 'prepare') return;
    if (this.rules.commitsEachMessage) this.#accepted = true;
    else this.#commit();
  }

  #commit(): void {
    this.#committed = true;
  }
}

function withOutcome(error: GatewayError, outcome: Outcome): GatewayError {
  return error.outcome === outcome ? error : error.with({ outcome });
}
