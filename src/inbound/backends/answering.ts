// A back end that sees messages, and leaves the commands to us.
import { randomUUID } from 'node:crypto';
import { RECFM } from '../../../codecs/fmh/index.js';
import { MAX_RECORDS } from '../../../codecs/record-limit.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { AttachFields, Conversation } from '../../conversation/index.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { abendOf, refusal, TaskAbend } from '../party.js';
import { LONGEST_MESSAGE } from '../task.js';
import type { AnswerBackend, BackendReply, BackendTask, ConverseBackend } from './types.js';

interface Received {
  records: Buffer[];
  attach?: AttachFields;
}

/** Undefined if the partner's error or rollback has voided it. */
async function receiveMessage(conversation: Conversation): Promise<Received | undefined> {
  const message: Received = { records: [] };
  for (let size = 0; ;) {
    const { state, records, attach, error } = await conversation.receive();
    if (error ?? state === 'rollback') return undefined;
    message.attach ??= attach;
    for (const record of records) {
      message.records.push(record);
      size += record.length + 1;
    }
    if (size > LONGEST_MESSAGE || message.records.length > MAX_RECORDS) {
      throw new GatewayError(
        'too-large',
        `the message has more than ${LONGEST_MESSAGE} bytes or ${MAX_RECORDS} records`,
      );
    }
    if (state !== 'receive') return message;
  }
}

/** A reply to an attach header has one: it goes to the return names, and is blocked as the request was if it can be. */
async function replyHeader(
  conversation: Conversation,
  request: AttachFields | undefined,
  records: readonly Buffer[],
): Promise<string | undefined> {
  const mustBlock = conversation.rules.transfer === 'chains' && records.some(({ length }) => length === 0);
  if (records.length === 0 || !(request ?? mustBlock)) return undefined;
  const recfm = mustBlock || request?.recfm === RECFM.vlvb ? RECFM.vlvb : RECFM.chain;
  const attachid = 'REPLY';
  await conversation.buildAttach({
    attachid,
    process: request?.rprocess,
    resource: request?.rresource,
    recfm,
  });
  return attachid;
}

export function unsendable(transaction: string, cause: unknown): TaskAbend {
  const text = `Transaction ${transaction} has run, and its reply cannot be sent: ${messageOf(cause)}`;
  return new TaskAbend({ sense: SENSE.abend, text, inDoubt: true });
}

export function bytesOf(
  reply: BackendReply | undefined,
  { page, transaction }: Pick<BackendTask, 'page' | 'transaction'>,
): Buffer[] {
  try {
    return (reply?.records ?? []).map((record) => {
      if (Buffer.isBuffer(record)) return record;
      if (typeof record !== 'string') throw new TypeError('a record is a string or a Buffer');
      return page.encode(record);
    });
  } catch (cause) {
    throw unsendable(transaction, cause);
  }
}

async function serve(
  { conversation, sysid, transaction, page, userid }: BackendTask,
  answer: AnswerBackend,
  progress: { answered: boolean },
): Promise<void> {
  const piplist = conversation.connect?.piplist ?? [];
  const constant = { sysid, transaction, page, userid, piplist, conversation: randomUUID() };
  let attach: AttachFields | undefined;
  let replies: Buffer[] = [];
  let more = false;
  for (let step = 1; conversation.state !== 'free';) {
    const { state } = conversation;
    if (state === 'receive') {
      const message = await receiveMessage(conversation);
      attach = message?.attach ?? attach;
      const invited = conversation.state.endsWith('send');
      // A flow without data is passed to the back end only if it is the first, or gives the turn while no reply is waiting.
      const prompted = step === 1 || (invited && more && replies.length === 0);
      if (!message || (message.records.length === 0 && !prompted)) continue;
      const reply = await answer({ ...constant, step: step++, records: message.records, attach, invited });
      progress.answered = true;
      replies = replies.concat(bytesOf(reply, constant));
      more = reply?.more ?? false;
    } else if (state === 'send') {
      const attachid = await replyHeader(conversation, attach, replies);
      await conversation.send({
        attachid,
        records: replies.splice(0),
        wait: true,
        invite: more,
        last: !more,
      });
    } else if (state === 'rollback') {
      replies = [];
      await conversation.syncpointRollback();
    } else if (state.startsWith('sync')) {
      await conversation.syncpoint();
      progress.answered = false;
    } else {
      await conversation.issueConfirmation();
    }
  }
}

/** Agrees to confirm or commit once `answer` has returned. A reply waits until the partner gives the turn. */
export function answering(answer: AnswerBackend): ConverseBackend {
  return async (task) => {
    if (task.conversation.basic) {
      throw refusal(SENSE.conversationType, `Transaction ${task.transaction} takes no basic conversation.`);
    }
    const progress = { answered: false };
    try {
      await serve(task, answer, progress);
    } catch (error) {
      // An abend would say that all since the last syncpoint is backed out, and an answer cannot be.
      if (!progress.answered || task.conversation.state === 'free') throw error;
      const cause = error instanceof TaskAbend ? error.cause : error;
      throw new TaskAbend({ ...abendOf(error, task.transaction), inDoubt: true }, cause);
    }
  };
}
