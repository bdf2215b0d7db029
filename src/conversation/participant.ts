// A conversation's part in a syncpoint: towards an agent, or towards the initiator that asked.
import { SENSE } from '../../codecs/sna/index.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import { OK, type DataFlow, type Flow } from '../core/flow.js';
import type { CommitOutcome, Participant } from '../core/participant.js';
import type { ConversationState } from './conversation-state.js';
import type { Report } from './result.js';
import { DEFAULT_TIMEOUT_MS, type Unit } from './settings.js';

export class ConversationParticipant implements Participant {
  /** Absent on LU6.1, which can only be the last agent. */
  readonly prepare?: (uow?: string) => Promise<boolean>;
  /** The partner has voted to commit, and waits for the decision. */
  prepared = false;
  /** Set by a unit of work, to log the branch and name it. */
  beforePrepare?: () => Promise<string>;
  /** Set by a unit of work, to log that the partner may commit whatever the unit decides. */
  beforeIrrevocable?: () => Promise<void> | undefined;
  #voted = false;
  #held = false;
  #logging = false;
  /** The flow that asks for a commit is on its way, and the answer says what became of its data. */
  #committing = false;

  constructor(private readonly local: ConversationState) {
    local.beforeSend = (flow) => this.#beforeSend(flow);
    if (local.rules.syncpoint === 'last-agent') return;
    this.prepare = (uow) =>
      this.#step(async () => {
        if (this.mustBackOut) return false;
        if (this.idle || this.prepared) return true;
        local.advance('ISSUE PREPARE', await this.#askToPrepare(uow));
        return this.prepared;
      });
  }

  /** False at sync levels 0 and 1, where the conversation has no part in a syncpoint. */
  get protected(): boolean {
    return this.local.protected;
  }

  /** There is no partner to tell. */
  get idle(): boolean {
    const { state, flows } = this.local;
    // The state moves on only when the first command is over.
    const unused = state === 'allocated' && !flows.began && !this.#logging;
    return !this.protected || unused || state === 'free' || state === 'ended';
  }

  get ended(): boolean {
    return this.local.state === 'ended';
  }

  /** Set when the partner began this syncpoint and waits for our answer. */
  get asked(): 'prepare' | 'commit' | undefined {
    const ask = this.local.request?.ask;
    return ask === 'confirm' || this.#awaitsAck ? undefined : ask;
  }

  /** IMS Connect's request for an ACK leaves the decision with IMS, which commits afterwards and says so. */
  get #awaitsAck(): boolean {
    const { rules, request, state } = this.local;
    const commitsAfterOutput = rules.commitsEachMessage && !rules.outputIsCommitted;
    return commitsAfterOutput && request?.ask === 'commit' && state === 'syncreceive';
  }

  /** The partner's name for the unit of work, while `asked` is set. */
  get uow(): string | undefined {
    return this.local.request?.uow;
  }

  get mustBackOut(): boolean {
    const { state, doomed, flows } = this.local;
    return this.protected && (doomed || state === 'rollback' || (!this.idle && flows.troubled));
  }

  /** Throws if another command is under way, or this one is not valid in the conversation's state. */
  check(command: 'SYNCPOINT' | 'SYNCPOINT ROLLBACK'): void {
    this.local.admit(command);
    this.local.requireWholeRecords(command === 'SYNCPOINT');
  }

  /** Keeps the program's commands out between the steps of a syncpoint, until the returned function is called. */
  hold(): () => Promise<void> {
    let release = (): void => undefined;
    const held = this.local.exclusively(
      'SYNCPOINT',
      undefined,
      () => new Promise<void>((end) => (release = end)),
    );
    this.#held = true;
    // The answer may be logged at any moment now.
    this.local.undecided ||= this.asked === 'commit';
    return () => {
      this.#held = false;
      release();
      return held;
    };
  }

  /** Breaks the conversation off. An abend would tell the partner that the work has been backed out. */
  shunt(): void {
    const { local } = this;
    if (!this.idle) {
      const message = 'the conversation was broken off, because its unit of work could not be settled';
      const error = new GatewayError('unavailable', message, { outcome: 'unknown' });
      local.flows.close(error);
      local.advance('SYNCPOINT', local.report({ type: 'lost', error }));
    }
    this.#settle();
  }

  /** Answers `prepare` with yes. Call `commit` or `backout` once the decision has been carried out. */
  vote(): Promise<CommitOutcome> {
    const { local } = this;
    return this.#step(async () => {
      if (this.mustBackOut) return 'backed-out';
      local.undecided = true;
      local.flows.send(OK);
      const flow = await local.answer('ok');
      this.#voted = !flow;
      if (!flow) return 'committed';
      local.advance('SYNCPOINT', local.report(flow));
      return flow.type === 'backout' ? 'backed-out' : 'indoubt';
    });
  }

  /** Where the decision is ours, `indoubt` says that the partner may not have learnt it. */
  commit(uow?: string): Promise<CommitOutcome> {
    const { local } = this;
    return this.#step(async () => {
      if (this.idle) return !this.mustBackOut ? 'committed' : local.undecided ? 'indoubt' : 'backed-out';
      if (!this.asked && !this.prepared) return this.#askToCommit(uow);
      local.flows.send(this.#voted ? { type: 'forget' } : OK);
      const flow = this.prepared ? await local.answer('forget') : local.flows.lost;
      return flow ? this.#inDoubt(flow) : this.#committed();
    });
  }

  /** LU6.1 has no way to say so, except by ending the conversation. */
  backout(): Promise<void> {
    return this.idle ? this.#backOut() : this.#step(() => this.#backOut());
  }

  /** The transmission of ISSUE PREPARE. */
  async askToPrepare(uow?: string): Promise<Report> {
    this.local.requireWholeRecords(true);
    return this.#askToPrepare((await this.beforePrepare?.()) ?? uow);
  }

  async #askToPrepare(uow: string | undefined): Promise<Report> {
    const { local } = this;
    const flow = await this.#ask('prepare', uow);
    local.undecided = this.prepared = !flow;
    // MRO has no ISSUE PREPARE row, so the state comes from the indicators that the partner saw.
    const rest = ({ more: [], turn: ['RECV'], end: ['FREE'] } as const)[local.deferred];
    if (!flow && !local.table.rows['ISSUE PREPARE']) return { flags: ['SYNC', ...rest] };
    return local.report(flow);
  }

  /** The partner has ended the conversation normally, and so has committed alone. It never rejects. */
  async partnerEnded(): Promise<void> {
    if (this.local.flows.work.hasWork) await this.beforeIrrevocable?.()?.catch(() => undefined);
  }

  #beforeSend(flow: DataFlow): Promise<void> | undefined {
    const decided = flow.ask === 'commit' && this.#committing;
    if (decided || !this.local.flows.work.outlivesRollback(flow)) return undefined;
    const logged = this.beforeIrrevocable?.();
    this.#logging = logged !== undefined;
    return logged
      ?.catch((error: unknown) => this.local.flows.close(toGatewayError(error).with({ outcome: 'unknown' })))
      .finally(() => (this.#logging = false));
  }

  #step<Value>(run: () => Promise<Value>): Promise<Value> {
    const { local } = this;
    if (!this.#held) return local.exclusively('SYNCPOINT', undefined, run);
    local.flows.allow(local.settings.profile?.timeout ?? DEFAULT_TIMEOUT_MS);
    return run();
  }

  #ask(ask: 'prepare' | 'commit', uow: string | undefined): Promise<Flow | undefined> {
    const { local } = this;
    local.requireWholeRecords(true);
    const known = local.flows.began || local.buffer.holdsData || ask === 'prepare';
    const flows = local.buffer.take(local.deferred, known ? ask : undefined);
    return local.transmit(uow === undefined ? flows : flows.map((flow) => ({ ...flow, uow })), true);
  }

  async #askToCommit(uow: string | undefined): Promise<CommitOutcome> {
    const { local } = this;
    const sent = !local.flows.troubled;
    local.undecided = sent;
    this.#committing = true;
    const asking = this.#awaitsAck ? this.#acknowledge() : this.#ask('commit', uow);
    const flow = await asking.finally(() => (this.#committing = false));
    if (!flow) return this.#committed();
    const refused =
      flow.type === 'backout' ||
      (flow.type === 'error' && (local.rules.syncpoint !== 'last-agent' || flow.error.safeToRepeat));
    if (sent && !refused) return this.#inDoubt(flow);
    local.advance('SYNCPOINT', local.report(flow));
    await this.#backOut();
    return 'backed-out';
  }

  /** Undefined once IMS has committed. The end that says so stays for the next RECEIVE. */
  async #acknowledge(): Promise<Flow | undefined> {
    const { flows } = this.local;
    flows.send(OK);
    const flow = await flows.next();
    if (flow.type !== 'data') return flow;
    flows.putBack(flow);
    return undefined;
  }

  #committed(): CommitOutcome {
    const { local } = this;
    local.advance('SYNCPOINT');
    if (local.state === 'send' || local.state === 'receive') local.uowStart = local.state;
    this.#settle();
    return 'committed';
  }

  #inDoubt(flow: Flow): CommitOutcome {
    const { local } = this;
    local.advance(
      'SYNCPOINT',
      local.report(local.ends(flow) ? flow : local.flows.violated('broke off a commit')),
    );
    this.prepared = this.#voted = false;
    return 'indoubt';
  }

  async #backOut(): Promise<void> {
    const { local } = this;
    local.undecided = false;
    if (!this.idle && local.rules.syncpoint === 'last-agent') {
      if (local.flows.troubled) local.report(local.flows.takeTrouble());
      local.abort(SENSE.systemAbend);
      local.state = 'free';
    } else if (!this.idle) {
      if (local.state === 'rollback') local.flows.send(OK);
      const end = local.state === 'rollback' ? local.flows.lost : await this.#tellBackout();
      if (end?.type === 'error' || end?.type === 'lost') local.report(end);
      if (end?.type === 'data') await this.partnerEnded();
      local.advance('SYNCPOINT ROLLBACK', end ? { flags: ['FREE'] } : {});
    }
    local.flows.work.rolledBack();
    local.reset();
    this.#settle();
  }

  /** Returns the flow that ended the conversation meanwhile, if one did. */
  async #tellBackout(): Promise<Flow | undefined> {
    const { local } = this;
    let flow = local.state === 'receive' ? await local.purge() : local.pending();
    while (local.flows.began) {
      if (!flow) {
        local.flows.send({ type: 'backout', indicator: local.uowStart === 'send' ? 'more' : 'turn' });
        flow = await local.answer('ok');
        if (!flow) break;
      }
      if (local.ends(flow)) return flow;
      if (flow.type === 'backout') {
        local.flows.send(OK);
        break;
      }
      // The partner's error crossed our backout and won the turn.
      flow = await local.purge();
    }
    return local.flows.lost;
  }

  #settle(): void {
    const { local } = this;
    local.request = undefined;
    local.doomed = local.undecided = this.prepared = this.#voted = false;
  }
}

/** The unit of work of a conversation that is in no other. */
export function soleUnit(participant: ConversationParticipant): Unit {
  return {
    async syncpoint() {
      let decision: CommitOutcome = participant.mustBackOut ? 'backed-out' : 'committed';
      if (participant.asked === 'prepare') decision = await participant.vote();
      if (decision === 'committed') return participant.commit();
      if (decision === 'backed-out') await participant.backout();
      return decision;
    },
    rollback: () => participant.backout(),
  };
}
