import { GatewayError, type ErrorFacts, type ErrorKind, type Outcome } from './errors.js';

/** An error in a form that outlives its process. */
export interface StoredError extends Omit<ErrorFacts, 'cause'> {
  kind: ErrorKind;
  message: string;
  outcome: Outcome;
}

export function storeError(error: GatewayError): StoredError {
  const { kind, message, outcome, condition, field, sense, extra } = error;
  return { kind, message, outcome, condition, field, sense, extra };
}

export function reviveError({ kind, message, ...facts }: StoredError): GatewayError {
  return new GatewayError(kind, message, facts);
}
