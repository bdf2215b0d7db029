// CICS programs are written once, on the conversation commands, and serve every protocol.
import type { SyncLevel } from '../../core/flow.js';
import type { Transaction } from '../ims/transaction.js';
import { Abend } from '../programs/abend.js';
import { ABEND, AECHO, SLOW, TALLY } from '../programs/samples.js';
import { withoutCode } from '../transaction-code.js';
import { bank } from './bank.js';
import { serveMessages, type Answer } from './messages.js';
import type { Task } from './task.js';

/** With no name in a header, CICS takes the transaction from this much of the data. */
export const NAME_BYTES = 4;

export interface CicsProgram {
  code: string;
  /** APPC: the levels that it can be attached at. All, unless given. */
  synclevels?: readonly SyncLevel[];
  /** APPC: the attach must sign a user on. */
  secure?: boolean;
  /** The back end of a conversation. What it leaves uncommitted is backed out, and throwing abends it. */
  converse(task: Task): Promise<void>;
  /** What a START runs. Its output goes to RTRANSID. */
  started?: Transaction;
}

function echo(task: Task): Promise<void> {
  const code = task.region.codePage.encode('ECHO');
  return serveMessages(task, (records) => ({
    records: task.conversation.basic ? records : withoutCode(records, code, 0),
  }));
}

/** Runs a transaction that was written for IMS once for each message. It never sees LL fields. */
export function programOf(transaction: Transaction): CicsProgram {
  const { code } = transaction;
  const converse = (task: Task): Promise<void> => {
    const { connect } = task.conversation;
    let spa = '';
    const answer = async (segments: Buffer[]): Promise<Answer> => {
      const input = { destination: code, segments, user: connect?.userid };
      const ending = await task.region.run(
        transaction,
        input,
        spa,
        task.work.changed ? task.work : undefined,
      );
      task.work = ending.unit;
      if (ending.abend !== undefined) throw new Abend(ending.abend);
      spa = ending.conversation?.spa ?? '';
      return { records: ending.output?.segments ?? [], last: !ending.conversation };
    };
    // TALLY never ends the conversation, so even on LU6.1 it is still there for a syncpoint or an abend.
    const holds = code === TALLY.code ? task.conversation.participant.protected : task.protected;
    return serveMessages(task, answer, { unframed: true, holds });
  };
  return { code, converse, started: transaction };
}

export const CICS_PROGRAMS: readonly CicsProgram[] = [
  { code: 'ECHO', converse: echo, started: { ...AECHO, code: 'ECHO' } },
  { code: 'BANK', converse: bank },
  programOf({ ...TALLY, mode: 'conversational' }),
  programOf(AECHO),
  programOf(ABEND),
  programOf(SLOW),
  { code: 'SYNC0', synclevels: [0], converse: echo },
  { code: 'SECURE', secure: true, converse: echo },
];
