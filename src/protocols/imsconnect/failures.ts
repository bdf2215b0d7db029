// What goes wrong on IMS Connect, as the errors that the same events are on LU6.1.
import { hexOf } from '../../../codecs/hex.js';
import {
  explain,
  formatCodes,
  RETURN_CODE,
  type Effect,
  type Status,
} from '../../../codecs/imsconnect/index.js';
import { GatewayError, type ErrorFacts, type ErrorKind, type Outcome } from '../../core/errors.js';

const FAILURES: Readonly<Record<Effect, { kind: ErrorKind } & ErrorFacts>> = {
  refused: { kind: 'host', outcome: 'rejected' },
  'too-large': { kind: 'host', outcome: 'rejected', condition: 'LENGERR' },
  'not-authorised': { kind: 'host', outcome: 'rejected', condition: 'NOTAUTH' },
  'unknown-transaction': { kind: 'host', outcome: 'rejected', condition: 'TRANSIDERR' },
  // The message never reached IMS.
  unavailable: { kind: 'unavailable', outcome: 'not-sent', condition: 'SYSIDERR' },
  'output-lost': { kind: 'host', outcome: 'completed', condition: 'LENGERR' },
  'timed-out': { kind: 'timeout', outcome: 'unknown' },
  done: { kind: 'host', outcome: 'completed' },
  uncertain: { kind: 'host', outcome: 'unknown' },
};

export function statusError(system: string, status: Status): GatewayError {
  const { effect, meaning, advice } = explain(status);
  const { kind, ...facts } = FAILURES[effect];
  return new GatewayError(kind, `${system} answered ${formatCodes(status)}: ${meaning}. ${advice}`, {
    ...facts,
    extra: { returnCode: hexOf(status.returnCode, 2), reasonCode: hexOf(status.reason, 2) },
  });
}

/** OTMA's own refusals are of a transaction or a queue, to a user who has signed on. */
export function isSignOnRefusal({ condition, extra }: GatewayError): boolean {
  return (
    condition === 'NOTAUTH' &&
    extra?.returnCode !== undefined &&
    extra.returnCode !== hexOf(RETURN_CODE.otmaSense, 2)
  );
}

export function socketError(kind: ErrorKind, message: string, cause?: unknown): GatewayError {
  return new GatewayError(kind, message, { outcome: 'unknown', condition: 'TERMERR', cause });
}

export function hostError(message: string, outcome: Outcome): GatewayError {
  return new GatewayError('host', message, { outcome });
}

export function cannotCarry(message: string, field?: string): GatewayError {
  return new GatewayError('bad-input', field ? `${field}: ${message}` : message, {
    condition: 'INVREQ',
    field,
  });
}
