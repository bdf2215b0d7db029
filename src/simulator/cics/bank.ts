// BANK: accounts of whole numbers that take part in their caller's syncpoint.
import { finishesIn } from '../../core/waiting.js';
import type { Store } from '../state/store.js';
import { readRecords } from '../state/unit.js';
import { withoutCode } from '../transaction-code.js';
import { serveMessages, type Answer } from './messages.js';
import type { Task } from './task.js';

const ACCOUNT = 'account/';
const REQUEST =
  /^\s*(?:BALANCE +(?<shown>\w{1,16})|(?<verb>CREDIT|DEBIT) +(?<changed>\w{1,16}) +(?<amount>\d{1,12}))\s*$/;
/** The longest wait for a lock. The limit ends a deadlock, as DTIMOUT does in CICS. */
const LOCK_WAIT_MS = 5000;

class Refusal extends Error {}

async function carryOut({ clock, work }: Task, request: string): Promise<string> {
  const { shown, verb, changed, amount = 0 } = REQUEST.exec(request)?.groups ?? {};
  const account = shown ?? changed;
  if (account === undefined) throw new Refusal('SEND BALANCE NAME, CREDIT NAME AMOUNT OR DEBIT NAME AMOUNT');
  const key = ACCOUNT + account;
  const deadline = clock.now() + LOCK_WAIT_MS;
  for (let released; (released = work.lockOn(key));) {
    if (!(await finishesIn(clock, deadline - clock.now(), released)))
      throw new Refusal(`ACCOUNT ${account} IS LOCKED`);
  }
  const balance = Number(work.peek(key) ?? 0) + (verb === 'DEBIT' ? -Number(amount) : Number(amount));
  if (balance < 0) throw new Refusal(`ACCOUNT ${account} HAS TOO LITTLE`);
  if (!Number.isSafeInteger(balance)) throw new Refusal(`ACCOUNT ${account} IS FULL`);
  if (verb) work.set(key, String(balance));
  return `OK ${account} ${balance}`;
}

export function bank(task: Task): Promise<void> {
  const { conversation, region } = task;
  const { codePage } = region;
  const code = codePage.encode('BANK');
  const answer = async (records: readonly Buffer[]): Promise<Answer> => {
    // BANK can reply only when it has the turn.
    const reply = (texts: string[]): Buffer[] =>
      conversation.state.endsWith('send') ? texts.map((text) => codePage.encode(text)) : [];
    const replies: string[] = [];
    try {
      for (const record of withoutCode(records, code, code.length)) {
        replies.push(await carryOut(task, codePage.decode(record)));
      }
      return { records: reply(replies) };
    } catch (error) {
      if (error instanceof Refusal) return { records: reply([`REFUSED ${error.message}`]), refused: true };
      throw error;
    }
  };
  return serveMessages(task, answer, { unframed: true, holds: conversation.participant.protected });
}

/** The committed balances. */
export async function readAccounts(store: Store): Promise<Record<string, number>> {
  const accounts = readRecords(store, ACCOUNT).map(([name, balance]) => [name, Number(balance)] as const);
  await store.settled();
  return Object.fromEntries(accounts);
}
