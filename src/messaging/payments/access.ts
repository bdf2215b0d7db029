// Who may see a start or a keyed call, and how much of it.
import { isOperator, type Caller } from '../../core/caller.js';
import type { DeadLetter, Failure, StartView, StuckStart } from '../schemas.js';

const WITHHELD = 'only an operator sees the text';
const NO_RECORDS = { records: [], base64: [] };

export function seesData(caller: Caller, owner: string): boolean {
  return caller.id === owner || isOperator(caller);
}

/** The words of a failure can repeat the message, and its further members can hold it. */
export function failureWithoutData(failure: Failure | undefined): Failure | undefined {
  if (!failure) return undefined;
  const { outcome, condition, sense, messageId, abcode } = failure;
  return { detail: WITHHELD, outcome, condition, sense, messageId, abcode };
}

function startWithoutData<View extends StartView>(view: View): View {
  return { ...view, reply: undefined, error: failureWithoutData(view.error) };
}

export function shownTo(caller: Caller, view: StartView): StartView {
  return seesData(caller, view.caller) ? view : startWithoutData(view);
}

function stuckWithoutData(item: StuckStart | DeadLetter): StuckStart | DeadLetter {
  if (!('failedAt' in item))
    return { ...startWithoutData(item), ...NO_RECORDS, json: undefined, undecoded: undefined };
  const { id, sysid, transid, termid, rtransid, rtermid, startId, error } = item.reply;
  const reply = { id, sysid, transid, termid, rtransid, rtermid, startId, ...NO_RECORDS };
  return { ...item, reason: WITHHELD, reply: { ...reply, error: failureWithoutData(error) } };
}

export async function* stuckShownTo(
  caller: Caller,
  items: AsyncIterable<StuckStart | DeadLetter>,
): AsyncGenerator<StuckStart | DeadLetter> {
  const withData = isOperator(caller);
  for await (const item of items) yield withData ? item : stuckWithoutData(item);
}
