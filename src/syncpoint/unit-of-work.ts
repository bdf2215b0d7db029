import { GatewayError, type Outcome } from '../core/errors.js';
import type { CommitOutcome } from '../core/participant.js';
import type { Conversing, LoggedSession, Partner, Resource, Syncpoints } from './members.js';
import type { InDoubtPolicy } from './record.js';
import { Syncpoint, type Member, type SyncpointContext } from './syncpoint.js';
import { backoutReason } from './view.js';

export interface UnitOptions {
  /** For its first syncpoint. The log names the others. */
  id?: string;
  /** Who may ask for the outcome later. */
  owner?: string;
  policy?: Partial<InDoubtPolicy>;
  /** A syncpoint or rollback is over. */
  onEnd?(ending: Ending): void;
}

export interface Ending {
  outcome: CommitOutcome;
  reason?: string;
  /** It has a record, which recovery will archive. */
  logged: boolean;
}

function invreq(message: string, outcome?: Outcome): GatewayError {
  return new GatewayError('conflict', message, { condition: 'INVREQ', outcome });
}

/** Work that commits together. As in a CICS task, its conversations go on into the next unit after a syncpoint. */
export class UnitOfWork implements Syncpoints {
  /** For a caller's unit: why its latest backout may have left work committed. */
  asp8?: string;
  #members: Member[] = [];
  #current: Syncpoint;
  #ending = false;

  constructor(
    private readonly context: SyncpointContext,
    private readonly options: UnitOptions,
  ) {
    this.#current = new Syncpoint(context, options.id, options.owner);
  }

  /** It has a conversation that has not ended. */
  get conversing(): boolean {
    return this.#members.some(({ branch }) => !branch.ended);
  }

  /** Throws unless it can take one more conversation, or with `lastAgent` one that cannot prepare. */
  checkRoom(lastAgent: boolean): void {
    this.#requireOpen();
    const isLastAgent = ({ branch }: Member): boolean => !branch.prepare && !branch.ended;
    if (lastAgent && this.#members.some(isLastAgent)) {
      throw invreq('a unit of work admits one LU6.1 session, since that can only be its last agent');
    }
  }

  enlist(conversation: Conversing, partner: Partner, session?: LoggedSession): void {
    const branch = conversation.participant;
    this.checkRoom(!branch.prepare);
    const member = { conversation, branch, partner, session };
    this.#members.push(member);
    conversation.unit = this;
    branch.beforePrepare = () => this.#current.logPrepare(member);
    branch.beforeIrrevocable = () => this.#current.logIrrevocable(partner.sysid);
  }

  /** Await it before work goes to this system that no backout will undo. */
  async logIrrevocable(sysid: string): Promise<void> {
    this.#requireOpen();
    await this.#current.logIrrevocable(sysid);
  }

  /** Until the next syncpoint or rollback. */
  join(resource: Resource): void {
    this.#requireOpen();
    this.#current.resources.push(resource);
  }

  /** Rejects, and changes nothing, if a conversation is in no state for it. */
  async syncpoint(): Promise<CommitOutcome> {
    if (this.#members.some(({ branch }) => branch.mustBackOut)) {
      return this.#end('SYNCPOINT ROLLBACK', (members) =>
        this.#current.backOut(members, 'a conversation had failed, or its partner had rolled back'),
      );
    }
    return this.#end('SYNCPOINT', (members) => this.#current.commit(members));
  }

  async rollback(): Promise<void> {
    await this.#end('SYNCPOINT ROLLBACK', (members) => this.#current.backOut(members));
  }

  /** Its program has gone: ends its conversations, and backs out unless a syncpoint is under way. */
  async abandon(): Promise<void> {
    for (const { conversation } of this.#members) conversation.abandon();
    if (!this.#ending) await this.rollback();
  }

  #requireOpen(outcome?: Outcome): void {
    if (this.#ending) throw invreq('the unit of work is in the middle of its syncpoint', outcome);
  }

  async #end(
    command: 'SYNCPOINT' | 'SYNCPOINT ROLLBACK',
    run: (members: Member[]) => Promise<CommitOutcome>,
  ): Promise<CommitOutcome> {
    this.#requireOpen('unknown');
    const active = this.#members.filter(({ branch }) => !branch.idle);
    const failed = this.#members.filter(({ branch }) => branch.idle && branch.mustBackOut);
    for (const { branch } of active) branch.check(command);
    const releases = active.map(({ branch }) => branch.hold());
    this.#ending = true;
    let outcome: CommitOutcome = 'indoubt';
    try {
      for (const { branch } of failed) await branch.backout();
      return (outcome = await run(active));
    } finally {
      const irrevocable = outcome === 'backed-out' ? this.#current.irrevocable : [];
      const reason = backoutReason(irrevocable, this.#current.reason);
      this.asp8 = this.options.owner === undefined ? undefined : backoutReason(irrevocable);
      const logged = this.#current.end();
      await Promise.all(releases.map((release) => release()));
      this.#members = this.#members.filter(({ branch }) => !branch.ended);
      this.#current = new Syncpoint(this.context);
      this.#ending = false;
      this.options.onEnd?.({ outcome, reason, logged });
    }
  }
}
