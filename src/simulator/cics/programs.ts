// CICS programs are written once, on the conversation commands, and serve every protocol.
import { RECFM } from '../../../codecs/fmh/index.js';
import { SENSE, type AttachFields } from '../../conversation/index.js';
import type { SyncLevel } from '../../core/flow.js';
import type { Transaction } from '../ims/transaction.js';
import { Abend } from '../programs/abend.js';
import { ABEND, AECHO, SLOW, TALLY } from '../programs/samples.js';
import { withoutCode } from '../transaction-code.js';
import type { Task } from './task.js';

/** With no name in a header, CICS takes the transaction from this much of the data. */
export const NAME_BYTES = 4;
const LL_BYTES = 2;

export interface CicsProgram {
  code: string;
  /** APPC: the levels that it can be attached at. All, unless given. */
  synclevels?: readonly SyncLevel[];
  /** APPC: the attach must carry a valid user id and password. */
  secure?: boolean;
  /** The back end of a conversation. What it leaves uncommitted is backed out, and throwing abends it. */
  converse(task: Task): Promise<void>;
  /** What a START runs. Its output goes to RTRANSID. */
  started?: Transaction;
}

interface Answer {
  records: readonly Buffer[];
  /** End the conversation with these records. */
  last?: boolean;
}

/**
 * Hands each message to `answer`, agrees to every confirm and commit, and when invited sends the answers so
 * far. A message is all that comes up to a request or the turn.
 */
export async function serveMessages(
  task: Task,
  answer: (records: Buffer[]) => Answer | Promise<Answer>,
): Promise<void> {
  const { conversation } = task;
  let message: Buffer[] = [];
  let replies: Buffer[] = [];
  let last = false;
  let attach: AttachFields | undefined;
  while (conversation.state !== 'free') {
    if (conversation.state === 'rollback') {
      message = [];
      await conversation.syncpointRollback();
    } else if (conversation.state === 'send') {
      const ends = last && !task.protected;
      const attachid =
        replies.length > 0 && attach ? await buildReplyHeader(task, attach, replies) : undefined;
      await conversation.send({
        attachid,
        records: replies,
        wait: true,
        ...(ends ? { last: true } : { invite: true }),
      });
      replies = [];
    } else {
      const { state, records, error, eiberrcd, attach: header } = await conversation.receive();
      if (conversation.protocol === 'lu61') attach = header ?? attach;
      for (const record of records) message.push(record);
      if (eiberrcd === SENSE.truncatedRecord) message = [];
      if (error || state === 'receive' || state === 'rollback') continue;
      if (message.length > 0) {
        const answered = await answer(message.splice(0));
        replies = replies.concat(answered.records);
        last = answered.last ?? false;
      }
      if (state.startsWith('sync')) await conversation.syncpoint();
      else if (!task.protected || state === 'free') await task.commit();
      if (state.startsWith('conf')) await conversation.issueConfirmation();
    }
  }
}

/** An LU6.1 reply says how it is blocked: as its request was, if that can hold it. */
async function buildReplyHeader(
  task: Task,
  request: AttachFields,
  records: readonly Buffer[],
): Promise<string> {
  const attachid = 'REPLY';
  const chain = request.recfm !== RECFM.vlvb && records.length === 1 && records[0]?.length !== 0;
  const recfm = chain ? RECFM.chain : RECFM.vlvb;
  await task.conversation.buildAttach({
    attachid,
    process: request.rprocess,
    resource: request.rresource,
    recfm,
  });
  return attachid;
}

function echo(task: Task): Promise<void> {
  const code = task.region.codePage.encode('ECHO');
  return serveMessages(task, (records) => ({
    records: task.conversation.basic ? records : withoutCode(records, code, 0),
  }));
}

function withLength(record: Buffer): Buffer {
  const length = Buffer.alloc(LL_BYTES);
  length.writeUInt16BE(LL_BYTES + record.length);
  return Buffer.concat([length, record]);
}

/** Runs a transaction that was written for IMS once for each message. It never sees LL fields. */
export function programOf(transaction: Transaction): CicsProgram {
  const { code } = transaction;
  const converse = (task: Task): Promise<void> => {
    const { basic, connect } = task.conversation;
    let spa = '';
    return serveMessages(task, async (records) => {
      const segments = basic ? records.map((record) => record.subarray(LL_BYTES)) : records;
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
      const output = ending.output?.segments ?? [];
      return { records: basic ? output.map(withLength) : output, last: !ending.conversation };
    });
  };
  return { code, converse, started: transaction };
}

export const CICS_PROGRAMS: readonly CicsProgram[] = [
  { code: 'ECHO', converse: echo, started: { ...AECHO, code: 'ECHO' } },
  programOf({ ...TALLY, mode: 'conversational' }),
  programOf(AECHO),
  programOf(ABEND),
  programOf(SLOW),
  { code: 'SYNC0', synclevels: [0], converse: echo },
  { code: 'SECURE', secure: true, converse: echo },
];
