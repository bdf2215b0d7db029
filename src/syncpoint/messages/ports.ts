// What the sync point protocol needs from whoever keeps the messages: Redis in a gateway, memory in a simulation.
import type { Header } from '../../../codecs/fmh/headers.js';
import type { DataFlow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import type { LogPrecondition } from '../../core/log.js';
import type { StoredError } from '../../core/stored-error.js';

/** What became of one attempt to send. Only after `unsent` and `rejected` is it safe to send again. */
export type Verdict =
  | { result: 'delivered' | 'unsent' }
  | { result: 'rejected'; error: StoredError }
  | { result: 'indoubt'; reason: string };

/** What an operator took an attempt to be, while its session was down. */
export type Decision = 'delivered' | 'unsent';

/** One attempt to send a message, or several that share a sync point. */
export interface SendAttempt {
  /** The same for every attempt. */
  readonly id: string;
  /** Never used before. */
  readonly attempt: string;
  /** The chains that go before `last` in its bracket. None of them takes effect unless `last` does. */
  readonly leading: readonly DataFlow[];
  readonly last: DataFlow;
  /** For a start that is a CICS command and no flow: sends it in place of `last`, and releases the channel. */
  readonly ship?: (channel: Channel) => Promise<Verdict>;
  /** Set if it may not be sent at all. */
  readonly refusal?: Verdict;
  /**
   * Durably makes this attempt the only one, until it is settled. False if the message is no longer waiting,
   * or if the log does not meet `precondition` then: a claim that no log knows of would never be settled.
   */
  claim(session: string, precondition?: LogPrecondition): Promise<boolean>;
}

/** A message from the host. It is kept as JSON. */
export interface Output {
  id: string;
  headers: Header[];
  /** Base64. */
  records: string[];
  /** It answers a caller that has gone, so its names lead nowhere. */
  stray?: boolean;
}

/** Its headers. In output that was read back from a log, JSON has made an object of an opaque header's bytes. */
export function headersOf({ headers }: Output): Header[] {
  return headers.map((header) =>
    header.kind === 'opaque' ? { ...header, bytes: Buffer.from(header.bytes) } : header,
  );
}

/** In characters of base64. */
export function sizeOf({ records }: Pick<Output, 'records'>): number {
  return records.reduce((sum, { length }) => sum + length, 0);
}

/** After a crash any of these may be called again, which must do no harm. They reject when they should be. */
export interface DeliveryStore {
  /** Does nothing unless that attempt holds the claim. */
  settle(attempt: string, verdict: Verdict): Promise<void>;
  decision(attempt: string): Promise<Decision | undefined>;
  /**
   * A session has compared its log with the partner's, and is about to save the result. `behind` says how they
   * differed, if they did: then the partner may have any message that is still waiting to be sent.
   */
  resynchronised?(session: string, behind?: string): Promise<void>;
  /** Hands output to its consumers, durably. */
  relay(output: Output): Promise<void>;
}

export interface Outbox {
  /** The first messages that wait to be sent, without those whose id is in `except`, and fewer if they are large. It claims nothing. */
  peek(limit: number, except: ReadonlySet<string>): Promise<SendAttempt[]>;
}
