import type { Conversation, Unit as Syncpoints } from '../../conversation/index.js';
import type { Entry } from '../../core/log.js';
import type { CommitOutcome } from '../../core/participant.js';
import type { ArmedFault } from '../faults.js';
import type { Region } from '../programs/region.js';
import type { Unit } from '../state/unit.js';

/** What a door adds to a task's commits. */
export interface TaskLink {
  /** Entries for the same write, such as the session's sequence number. */
  alongside?(): Entry[];
  /** Cuts the link if this fault is armed. */
  struckBy(fault: ArmedFault): boolean;
}

/** A back-end program at work: its conversation, and its changes, which answer the partner's syncpoints. */
export class Task implements Syncpoints {
  work: Unit;

  constructor(
    readonly conversation: Conversation,
    readonly region: Region,
    private readonly link: TaskLink,
  ) {
    this.work = region.newUnit();
    conversation.unit = this;
  }

  /** Whether its work waits for the partner's syncpoint. LU6.1 could never roll it back, so there it does not. */
  get protected(): boolean {
    return this.conversation.participant.protected && this.conversation.protocol !== 'lu61';
  }

  async syncpoint(): Promise<CommitOutcome> {
    const { participant } = this.conversation;
    const before = participant.mustBackOut ? 'backed-out' : 'committed';
    const decision = participant.asked === 'prepare' ? await participant.vote() : before;
    if (decision === 'committed') {
      await this.commit();
      return participant.commit();
    }
    this.backout();
    if (decision === 'backed-out') await participant.backout();
    return decision;
  }

  rollback(): Promise<void> {
    this.backout();
    return this.conversation.participant.backout();
  }

  /** Commits by itself, without the partner. */
  async commit(): Promise<void> {
    const { work, link } = this;
    const recoverable = work.changed;
    if (recoverable && link.struckBy('drop-before-commit')) throw new Error('a fault cut the link');
    this.work = this.region.newUnit();
    await work.commit(link.alongside?.());
    if (recoverable && link.struckBy('drop-after-commit')) throw new Error('a fault cut the link');
  }

  backout(): void {
    this.work.backout();
    this.work = this.region.newUnit();
  }
}
