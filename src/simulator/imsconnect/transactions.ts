// Send-receive in both commit modes, and send-only.
import {
  F1,
  F2,
  F3,
  NO_WAIT_LEVEL,
  REPLY_FLAG,
  TIMER,
  type Request,
  type Status,
} from '../../../codecs/imsconnect/index.js';
import type { ArmedFault } from '../faults.js';
import type { Input, Output } from '../ims/message.js';
import type { Delivery } from '../ims/output-queues.js';
import { holdQueue } from '../ims/pcbs.js';
import type { Run } from '../ims/run.js';
import { mayUse } from './checks.js';
import type { Client } from './client.js';
import { STATUS } from './statuses.js';

/** The abend of a program whose output was refused. */
const NAK_ABEND = 'S000,U0119';
/** Where commit-mode-0 output goes when its ACK does not come in time. */
const TIMEOUT_QUEUE = 'DFS$$TOQ';

function strikes(client: Client, fault: ArmedFault): boolean {
  const struck = client.host.faults.take(fault);
  if (struck) client.socket.cut();
  return struck;
}

export async function sendReceive(client: Client, request: Request): Promise<void> {
  const { ims, settings } = client.host;
  const input = client.inputOf(request);
  const commitFirst = Boolean(request.f2 & F2.commitMode0);
  const route = commitFirst ? ims.route(input) : undefined;
  let refusal: Output | undefined;
  if (!mayUse(request, settings, 'transactions', input.destination))
    refusal = ims.messages.securityViolation();
  else if (route?.kind === 'transaction' && route.mode === 'conversational') {
    refusal = ims.messages.invalidCommitMode(input.destination);
  }
  if (refusal) {
    client.sendOutput(request, refusal);
    return client.finish(request);
  }
  if (strikes(client, 'drop-before-commit')) return;

  const running = ims.run(input, client.conversation);
  const gaveUp = await client.socket.waitForIms(client.timerOf(request), running);
  if (gaveUp) {
    client.endWait(request, gaveUp);
    return client.host.inBackground(running.then((run) => finishUnseen(client, request, run)));
  }
  const run = await running;
  if (strikes(client, 'drop-before-send')) return finishUnseen(client, request, run);
  await (commitFirst ? commitThenSend(client, request, run) : sendThenCommit(client, request, input, run));
}

/** The program has run on although nobody will get its output. */
async function finishUnseen(client: Client, request: Request, run: Run): Promise<void> {
  if (request.f2 & F2.commitMode0)
    await run.commit(request.f3 & F3.discard ? undefined : client.replyTo(request));
  else if (request.f3 & F3.confirm) run.backout();
  else await run.commit();
}

async function sendThenCommit(client: Client, request: Request, input: Input, run: Run): Promise<void> {
  const { messages } = client.host.ims;
  const flags = (run.conversation ? REPLY_FLAG.conversational : 0) | client.heldFlag;
  let last = request;
  if (request.f3 & F3.confirm && run.output && !run.failed) {
    client.sendOutput(request, run.output, flags | REPLY_FLAG.ackDue);
    const verdict = await client.verdict();
    if (verdict?.type !== 'ack') {
      run.backout();
      if (verdict) client.sendOutput(verdict, messages.abend(input, NAK_ABEND));
      return client.finish(verdict ?? request);
    }
    await run.commit();
    if (strikes(client, 'drop-after-commit')) return;
    if (!run.conversation) client.socket.send(STATUS.committed, verdict);
    last = verdict;
  } else {
    // A real IMS sends before it commits. We commit first, so that a crash cannot undo work that has had its reply.
    await run.commit();
    if (strikes(client, 'drop-after-commit')) return;
    client.sendOutput(request, run.output ?? messages.noReply(), flags);
  }
  if (run.conversation) client.conversation = run.conversation;
  else client.finish(last);
}

async function commitThenSend(client: Client, request: Request, run: Run): Promise<void> {
  const delivery = await run.commitAndTake(client.replyTo(request));
  strikes(client, 'drop-after-commit');
  if (!delivery && !(request.f3 & F3.dfs2082)) return client.runOutTimer(request);
  client.sendOutput(
    request,
    delivery?.output ?? client.host.ims.messages.noReply(),
    REPLY_FLAG.ackDue | client.heldFlag,
  );
  const verdict = await client.verdict();
  if (delivery) await settle(client, delivery, verdict, Boolean(request.f3 & F3.discard));
  if (!verdict) return;
  const noWait = verdict.f1 & F1.noWait && verdict.timer === TIMER.noWait;
  if (noWait && client.host.settings.protocolLevel >= NO_WAIT_LEVEL) client.finish(verdict);
  else await client.runOutTimer(verdict);
}

/** Dequeues the output or leaves it queued, according to the client's ACK or NAK. */
export async function settle(
  client: Client,
  delivery: Delivery,
  verdict: Request | undefined,
  discard = false,
): Promise<void> {
  if (verdict?.type === 'ack' || discard) client.host.inBackground(delivery.dequeue());
  else if (client.socket.timedOut) await delivery.moveTo(holdQueue(TIMEOUT_QUEUE));
  else delivery.requeue();
}

/** Why IMS will not queue a send-only message, with and without message text. */
function sendOnlyRefusal(client: Client, request: Request, input: Input): [Output, Status] | undefined {
  const { ims, settings } = client.host;
  const route = ims.route(input);
  if (route.kind === 'refused') {
    const statuses = {
      unknown: STATUS.unknownTransaction,
      stopped: STATUS.stoppedTransaction,
      'too-long': STATUS.refused,
    };
    return [route.message, statuses[route.reason]];
  }
  if (!mayUse(request, settings, 'transactions', input.destination))
    return [ims.messages.securityViolation(), STATUS.refused];
  if (route.kind !== 'transaction' || route.mode === 'either' || route.mode === 'non-response')
    return undefined;
  return [
    ims.messages.unroutable(`${input.destination} IS A ${route.mode.toUpperCase()} TRANSACTION`),
    STATUS.refused,
  ];
}

export async function sendOnly(client: Client, request: Request): Promise<void> {
  const { ims } = client.host;
  const input = client.inputOf(request);
  const replyTo = client.replyTo(request);
  const acknowledged = request.type === 'send-only-ack';
  const [message, status] = sendOnlyRefusal(client, request, input) ?? [];
  if (message && status) {
    if (!acknowledged) await ims.queue(replyTo.queue).put(message);
    else if (request.f1 & F1.noText) client.refuse(request, status);
    else client.sendOutput(request, message);
    return client.finish(request);
  }
  if (strikes(client, 'drop-before-commit')) return;
  await ims.enqueue(input, replyTo);
  if (strikes(client, 'drop-after-commit')) return;
  if (acknowledged) client.sendOutput(request, undefined, client.heldFlag);
  client.finish(request);
}
