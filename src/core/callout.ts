// Synchronous callout: a host program waits while the gateway answers. The link fetches, and a server does the work.
import type { GatewayError } from './errors.js';

export interface Callout {
  /** The same if the host sends the request again. */
  readonly id: string;
  /** The user of the program, as the host gives it. */
  readonly userid?: string;
  readonly data: Buffer;
  /** The host is told of a failure if there is no answer after this many milliseconds. */
  readonly timeout: number;
  /** The most bytes that its answer can have. */
  readonly maxAnswer: number;
}

/**
 * `refused`: the request cannot be read. `not-run`: the back end was not reached. `failed`: it reported an error.
 * `indoubt`: it may have done the work, and gave no answer that can be used.
 */
export interface CalloutFailure {
  result: 'refused' | 'not-run' | 'failed' | 'indoubt';
  /** For the program, in its code page. */
  text: Buffer;
}

export type CalloutAnswer = { result: 'ok'; data: Buffer } | CalloutFailure;

/** `undelivered`: the work was done, and the host did not take its answer. */
export type CalloutResult = CalloutAnswer['result'] | 'undelivered';

export interface AcceptedCallout {
  /** Called once the host has been told that the request is taken. It never rejects. */
  run(): Promise<CalloutAnswer>;
  /** With the reason, if the host may not have the answer. */
  ended(answer: CalloutAnswer, undelivered?: GatewayError): void;
}

/** Each method takes the name of a queue of requests, which is also that of its back end. */
export interface CalloutServer {
  /** Undefined for a request that it cannot read, which is then refused with nothing done. */
  accept(name: string, callout: Callout): AcceptedCallout | undefined;
  /** The link itself could not read a request, and refuses it. */
  refused(name: string, why: string): void;
  /** With the reason why requests are not being fetched, or with none when they are. */
  fetching(name: string, trouble?: string): void;
}
