import { CodecError } from '../../codecs/errors.js';

/**
 * Whether the work happened. `rejected`: the host refused it or backed it out. `completed`: it ran, but
 * its answer is missing or unreadable.
 */
export type Outcome = 'not-sent' | 'rejected' | 'completed' | 'unknown';

/** What went wrong, which also says who is to blame. The HTTP status follows from it. */
export type ErrorKind =
  | 'bad-input'
  | 'too-large'
  | 'not-found'
  | 'wrong-method'
  | 'conflict'
  | 'unauthenticated'
  | 'forbidden'
  | 'misdirected'
  | 'rate-limited'
  | 'host'
  | 'unavailable'
  | 'timeout'
  | 'internal';

export interface ErrorFacts {
  /** Without one the error reads `not-sent`, and becomes `unknown` wherever something has left. */
  outcome?: Outcome;
  /** The CICS condition or abend code, such as SYSIDERR or ATCV. */
  condition?: string;
  field?: string;
  /** SNA sense data as eight upper-case hex digits. */
  sense?: string;
  /** Further members of the problem document. */
  extra?: Readonly<Record<string, unknown>>;
  cause?: unknown;
}

export class GatewayError extends Error {
  override readonly name: string = 'GatewayError';
  readonly outcome: Outcome;
  readonly condition?: string;
  readonly field?: string;
  readonly sense?: string;
  readonly extra?: Readonly<Record<string, unknown>>;
  readonly #stated?: Outcome;

  constructor(
    readonly kind: ErrorKind,
    message: string,
    facts: ErrorFacts = {},
  ) {
    super(message, facts.cause === undefined ? undefined : { cause: facts.cause });
    this.#stated = facts.outcome;
    this.outcome = facts.outcome ?? 'not-sent';
    this.condition = facts.condition;
    this.field = facts.field;
    this.sense = facts.sense;
    this.extra = facts.extra;
  }

  /** Repeating an `unknown` could post a payment twice. */
  get safeToRepeat(): boolean {
    return this.outcome === 'not-sent' || this.outcome === 'rejected';
  }

  /** @internal */
  get statesOutcome(): boolean {
    return this.#stated !== undefined;
  }

  /** @internal The same failure, as seen by a layer that knows more about it. */
  with(facts: ErrorFacts): GatewayError {
    const { condition, field, sense, extra, cause } = this;
    return new GatewayError(this.kind, this.message, {
      outcome: this.#stated,
      condition,
      field,
      sense,
      extra,
      cause,
      ...facts,
    });
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** For errors that escape a request: a codec's is the caller's input, and any other is our own fault. */
export function toGatewayError(error: unknown): GatewayError {
  if (error instanceof GatewayError) return error;
  if (error instanceof CodecError) {
    return new GatewayError('bad-input', error.message, { field: error.field, cause: error });
  }
  return new GatewayError('internal', messageOf(error), { outcome: 'unknown', cause: error });
}

/** A field of a CICS command breaks a rule. */
export function invreq(field: string, rule: string): GatewayError {
  return new GatewayError('bad-input', `${field}: ${rule}`, { condition: 'INVREQ', field });
}
