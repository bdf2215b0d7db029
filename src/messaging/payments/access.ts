// Who may see a start or a keyed call, and how much of it.
import { isOperator, type Caller, type Scope } from '../../core/caller.js';
import type { Failure } from '../schemas.js';

export function seesEveryCaller(caller: Caller): boolean {
  try {
    caller.require('viewer' as Scope);
    return true;
  } catch {
    return isOperator(caller);
  }
}

export function seesData(caller: Caller, owner: string): boolean {
  return caller.id === owner || isOperator(caller);
}

/** The words of a failure can repeat the message, and its further members can hold it. */
export function failureWithoutData(failure: Failure | undefined): Failure | undefined {
  if (!failure) return undefined;
  const { outcome, condition, sense, messageId, abcode } = failure;
  return { detail: 'only an operator sees the text', outcome, condition, sense, messageId, abcode };
}
