// Callers outside a unit of work. Each repeats what it is told is safe to repeat, and anything under a key.
import { TRUSTED } from '../../../src/core/caller.js';
import type { Accepted, StartRequest, StartView } from '../../../src/messaging/schemas.js';
import type { Conversation } from '../../../src/conversation/index.js';
import type { Gateway } from '../../../src/gateway/gateway.js';
import { PAGE } from '../stage.js';
import type { Answer, Desk } from './desk.js';
import { CLAIM_OF, type Claim, type Payment, type Try } from './payment.js';
import { isIms, type Sysid } from './site.js';

export type Caller = (desk: Desk, sysid: Sysid) => Promise<void>;

const MOST_TRIES = 3;
const CODES = ['PAY', 'PAY', 'PAY', 'PAY', 'SLOWPAY', 'SLOWPAY', 'LATE'];

/** With a key, an impatient caller also repeats before it has its answer. */
async function repeating<Value>(
  desk: Desk,
  payment: Payment,
  request: (gateway: Gateway, key?: string) => Promise<Value>,
  hear: (value: Value, which: Try) => void,
): Promise<void> {
  const { chance, history } = desk;
  const key = chance.oneIn(2) ? payment.name : undefined;
  const { wentBack } = history;
  const once = async (): Promise<Claim | undefined> => {
    let which: Try | undefined;
    const { value, error } = await desk.ask(async (gateway) => {
      // A key that was taken after the copy is lost with it, which callers are told.
      if (history.wentBack !== wentBack) return undefined;
      which = desk.newTry(payment);
      return request(gateway, key);
    });
    if (!which) return undefined;
    which.over = true;
    if (value !== undefined) return void hear(value, which);
    if (typeof error?.extra?.id === 'string') Object.assign(payment, { id: error.extra.id, idFrom: which });
    return desk.tellFailure(payment, error, which);
  };
  const twin = key && chance.oneIn(4) ? desk.think().then(once) : undefined;
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const claim = await once();
    if (chance.oneIn(4) || !(claim === 'nothing' || (key && (claim || chance.oneIn(2))))) break;
    await desk.think();
  }
  await twin;
}

export const call: Caller = (desk, sysid) => {
  const payment = desk.newPayment('call', sysid);
  const request = { attach: attachFor(sysid, desk.chance.pick(CODES)), records: [payment.text] };
  return repeating(
    desk,
    payment,
    (gateway, key) => gateway.converse(sysid, request, TRUSTED, key),
    ({ records }, which) => {
      payment.reply = records.join('');
      desk.tell(payment, 'done', 'answered', which);
    },
  );
};

function attachFor(sysid: Sysid, code: string): { resource?: string; process?: string } {
  return isIms(sysid) ? { resource: code } : { process: code };
}

export function startOf({ sysid, text, silent }: Payment): StartRequest {
  const code = silent ? 'TALLY' : 'PAY';
  const names = isIms(sysid) ? { termid: code } : { transid: code };
  return {
    sysid,
    ...names,
    rtransid: 'PAID',
    protect: true,
    nocheck: true,
    encoding: 'text',
    records: [text],
  };
}

function claimOf({ status, error }: Accepted & Pick<StartView, 'error'>): Claim {
  if (status === 'failed' && error) return CLAIM_OF[error.outcome];
  return status === 'delivered' ? 'done' : status === 'cancelled' ? 'nothing' : 'open';
}

/** Makes the start one that is asked about at the end, and returns the function that asks. */
export function followStart(desk: Desk, payment: Payment): () => Promise<boolean> {
  const poll = async (): Promise<boolean> => {
    const { id, idFrom } = payment;
    if (id === undefined) return true;
    const { value, error } = await desk.ask((gateway) => gateway.messaging.starts.status(TRUSTED, id));
    if (value) desk.tell(payment, claimOf(value), `read as ${value.status}`, idFrom);
    payment.status = value?.status ?? (error?.kind === 'not-found' ? 'lost' : undefined);
    return payment.status !== undefined;
  };
  desk.enquiries.push(poll);
  return poll;
}

export const start: Caller = async (desk, sysid) => {
  const { chance } = desk;
  const payment = desk.newPayment('start', sysid);
  payment.ordered = chance.oneIn(4);
  const request = {
    ...startOf(payment),
    nocheck: isIms(sysid) || chance.oneIn(2),
    orderingKey: payment.ordered ? 'one account' : undefined,
  };
  const poll = followStart(desk, payment);
  await repeating(
    desk,
    payment,
    (gateway, idempotencyKey) => gateway.messaging.starts.start(TRUSTED, request, { idempotencyKey }),
    (accepted, which) => {
      Object.assign(payment, { id: accepted.id, idFrom: which });
      desk.tell(payment, claimOf(accepted), accepted.status, which);
    },
  );
  const { id, idFrom } = payment;
  if (id !== undefined && !isIms(sysid) && chance.oneIn(5)) {
    const { value } = await desk.ask((gateway) => gateway.messaging.starts.cancel(TRUSTED, id));
    if (value) desk.tell(payment, claimOf(value), value.status, idFrom);
  }
  while (chance.oneIn(2)) await desk.think().then(poll);
};

/** A conversation that a caller holds by its id, as over HTTP. */
export type Commands = <Value>(run: (conversation: Conversation) => Promise<Value>) => Promise<Answer<Value>>;

export async function allocate(desk: Desk, sysid: Sysid, uow?: string): Promise<Commands | undefined> {
  const { value } = await desk.ask((gateway) => gateway.conversations.allocate({ sysid, uow }, TRUSTED));
  return (
    value &&
    ((run) =>
      desk.ask((gateway) => gateway.conversations.use(value.id, TRUSTED, (held) => run(held.conversation))))
  );
}

/** Names the transaction, and returns what the first message has to say of that. */
export async function attach(
  conversation: Conversation,
  sysid: Sysid,
  code: string,
): Promise<{ attachid?: string }> {
  if (sysid === 'CICA')
    return conversation
      .connectProcess({ procname: code, synclevel: conversation.unit ? undefined : 1 })
      .then(() => ({}));
  await conversation.buildAttach({ attachid: 'A', ...attachFor(sysid, code) });
  return { attachid: 'A' };
}

export function abandon(conversation: Conversation): Promise<void> {
  return Promise.resolve(conversation.abandon());
}

/** The same as a call, with the CICS commands. Then it frees the conversation, ends it, or walks away. */
export const converse: Caller = async (desk, sysid) => {
  const { chance } = desk;
  const commands = await allocate(desk, sysid);
  if (!commands) return;
  const payment = desk.newPayment('call', sysid);
  desk.newTry(payment);
  const { value, error } = await commands(async (conversation) => {
    const opening = await attach(conversation, sysid, chance.pick(CODES));
    return conversation.converse({ ...opening, records: [PAGE.encode(payment.text)] });
  });
  const records = value?.records ?? [];
  if (!value) desk.tellFailure(payment, error);
  else if (records.length > 0) payment.reply = PAGE.decode(Buffer.concat(records));
  if (chance.oneIn(5)) return;
  await commands(chance.oneIn(5) ? abandon : (conversation) => conversation.finish());
};

/** Two steps of a conversational service on BANK. Its caller may walk away after either. */
export const transferInSteps: Caller = async (desk, sysid) => {
  const { chance } = desk;
  const name = `bank-${sysid}`;
  const steps: Payment[] = [];
  let conversation: string | undefined;
  do {
    const payment = desk.newPayment('step', sysid);
    const json = JSON.stringify({ records: [`CREDIT ${payment.name} 1`] });
    steps.push(payment);
    desk.newTry(payment);
    const { value, error } = await desk.ask((gateway) =>
      gateway.services.call({ name, json, caller: TRUSTED, conversation }),
    );
    if (!value) desk.tellFailure(payment, error);
    conversation = value?.conversation;
    if (chance.oneIn(3)) conversation = undefined;
    await desk.think();
  } while (conversation !== undefined && steps.length < 2);
  desk.history.transfers.push(steps);
  const id = conversation;
  if (id === undefined) return steps.forEach((payment) => desk.tell(payment, 'nothing', 'abandoned'));
  const commit = !chance.oneIn(4);
  const { value, error } = await desk.ask(({ services }) =>
    services.endConversation(name, id, TRUSTED, commit).then(() => true),
  );
  for (const payment of steps) {
    if (!value) desk.tellFailure(payment, error);
    else desk.tell(payment, commit ? 'done' : 'nothing', commit ? 'committed' : 'ended without a commit');
  }
};

export const hostSends: Caller = (desk) => {
  const { name, text } = desk.newText();
  void desk.site.host.machine.running?.frontEnd.IMSA.put(
    { segments: [PAGE.encode(text)] },
    { scheduler: true, component: desk.chance.between(0, 3), process: 'NEWS' },
  ).then(() => desk.history.unsolicited.push(name));
  return Promise.resolve();
};
