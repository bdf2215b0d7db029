// The loop that every built-in CICS program runs.
import { RECFM } from '../../../codecs/fmh/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { AttachFields } from '../../conversation/index.js';
import type { Task } from './task.js';

const LL_BYTES = 2;

export interface Answer {
  records: readonly Buffer[];
  /** End the conversation with these records. */
  last?: boolean;
  /** Back out all work since the last syncpoint, and refuse the next syncpoint or confirmation. */
  refused?: boolean;
}

interface Manner {
  /** On a basic conversation the program neither sees nor writes LL fields. */
  unframed?: boolean;
  /** Work waits for a syncpoint or the end of the conversation, in place of the end of its message. */
  holds?: boolean;
}

/**
 * Hands each message to `answer`, agrees to every confirm and commit, and when invited sends the answers so
 * far. A message is all that comes up to a request or the turn.
 */
export async function serveMessages(
  task: Task,
  answer: (records: Buffer[]) => Answer | Promise<Answer>,
  { unframed = false, holds = task.protected }: Manner = {},
): Promise<void> {
  const { conversation } = task;
  const framing = unframed && conversation.basic;
  let refused = false;
  let message: Buffer[] = [];
  let replies: Buffer[] = [];
  let last = false;
  let attach: AttachFields | undefined;
  while (conversation.state !== 'free') {
    if (conversation.state === 'rollback') {
      message = [];
      refused = false;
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
      if (conversation.rules.transfer === 'chains') attach = header ?? attach;
      for (const record of records) message.push(record);
      if (eiberrcd === SENSE.truncatedRecord) message = [];
      if (error || state === 'receive' || state === 'rollback') continue;
      if (message.length > 0) {
        const answered = await answer(message.splice(0).map((each) => each.subarray(framing ? LL_BYTES : 0)));
        replies = replies.concat(framing ? answered.records.map(withLength) : answered.records);
        refused ||= answered.refused ?? false;
        last = answered.last ?? false;
      }
      await answerRequest(task, holds, refused);
      if (state.startsWith('sync') && refused) replies = [];
      if (state.startsWith('sync') || !holds) refused = false;
    }
  }
}

async function answerRequest(task: Task, holds: boolean, refused: boolean): Promise<void> {
  const { conversation } = task;
  const { state } = conversation;
  if (refused) task.backout();
  if (state.startsWith('sync')) await (refused ? conversation.syncpointRollback() : conversation.syncpoint());
  else if (!holds || state === 'free') await task.commit();
  if (state.startsWith('conf'))
    await (refused ? conversation.issueError() : conversation.issueConfirmation());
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

function withLength(record: Buffer): Buffer {
  const length = Buffer.alloc(LL_BYTES);
  length.writeUInt16BE(LL_BYTES + record.length);
  return Buffer.concat([length, record]);
}
