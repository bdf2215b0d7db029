import type { Conversation, Unit as Syncpoints } from '../../conversation/index.js';
import type { Clock } from '../../core/env.js';
import type { Entry } from '../../core/log.js';
import type { CommitOutcome } from '../../core/participant.js';
import type { Resource, UnitOfWork } from '../../syncpoint/index.js';
import type { ArmedFault } from '../faults.js';
import type { Region } from '../programs/region.js';
import type { ProgramWork } from '../state/unit.js';

/** The resource kind under which a task's changes are logged in its unit of work. */
export const DATABASE = 'database';

/** What a protocol's listener adds to a task's commits. */
export interface TaskLink {
  /** What RACF made of the attach's user. */
  signOn?: 'signed-on' | 'refused';
  /** Entries for the same write, such as the session's sequence number. */
  alongside?(): Entry[];
  /** Cuts the link if this fault is armed. */
  struckBy(fault: ArmedFault): boolean;
}

/** A back-end program at work: its conversation, and its changes, which answer the partner's syncpoints. */
export class Task implements Syncpoints {
  work: ProgramWork;

  constructor(
    readonly conversation: Conversation,
    readonly region: Region,
    readonly clock: Clock,
    private readonly link: TaskLink,
    private readonly unit: UnitOfWork,
  ) {
    this.work = region.newUnit();
    unit.enlist(conversation, { sysid: conversation.session });
    conversation.unit = this;
  }

  /** Whether its work waits for the partner's syncpoint. LU6.1 could never roll it back, so there it does not. */
  get protected(): boolean {
    return this.conversation.participant.protected && this.conversation.rules.syncpoint !== 'last-agent';
  }

  async syncpoint(): Promise<CommitOutcome> {
    const { participant, rules } = this.conversation;
    // On LU6.1 the session's sequence number is the record of the decision.
    if (rules.syncpoint === 'last-agent' && !participant.mustBackOut) {
      await this.commit();
      return participant.commit();
    }
    const work = this.#takeWork();
    if (work.changed) this.unit.join(this.#asResource(work));
    return this.unit.syncpoint();
  }

  rollback(): Promise<void> {
    this.backout();
    return this.unit.rollback();
  }

  /** Commits by itself, without the partner. */
  async commit(): Promise<void> {
    const { link } = this;
    const recoverable = this.work.changed;
    if (recoverable && link.struckBy('drop-before-commit')) throw new Error('a fault cut the link');
    await this.#takeWork().commit(link.alongside?.());
    if (recoverable && link.struckBy('drop-after-commit')) throw new Error('a fault cut the link');
  }

  backout(): void {
    this.#takeWork().backout();
  }

  #takeWork(): ProgramWork {
    const { work } = this;
    this.work = this.region.newUnit();
    return work;
  }

  #asResource(work: ProgramWork): Resource {
    const { link, region } = this;
    const key = region.prepared.newName();
    return {
      saved: { kind: DATABASE, keys: [key] },
      async prepare() {
        await region.prepared.add(key, work);
        return !link.struckBy('drop-before-commit');
      },
      async commit() {
        await region.prepared.finish(key, 'committed');
        link.struckBy('drop-after-commit');
        return 'committed';
      },
      async backout() {
        work.backout();
        await region.prepared.finish(key, 'backed-out');
      },
    };
  }
}
