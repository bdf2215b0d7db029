// What an IMS program is, for the built-in ones and for users' own.
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { Database } from '../state/unit.js';
import type { Paging } from './message.js';

/** `either` answers in the bracket when it is given the turn, and through the queue when it is started. */
export type TransactionMode = 'response' | 'non-response' | 'conversational' | 'either';

/** What a program finds after its ICAL. */
export interface IcalResult {
  ok: boolean;
  /** The AIB's return and reason code, such as `0100/0104`. */
  status: string;
  /** AIBERRXT: the client's own code for a refusal or an error response, or 0. */
  errorCode: number;
  /** The response, or what came with an error response. */
  data: Buffer;
  text: string;
}

/** A program that runs in CICS abends on these. */
export interface ImsCalls {
  /** Output to an alternate PCB, sent at the commit: to an LTERM, a tpipe, or by default the sender's own tpipe. */
  readonly insert: (records: readonly (string | Uint8Array)[], destination?: string) => void;
  /** A program switch, made at the commit. If this program gives no reply, the sender gets that of the next. */
  readonly switchTo: (code: string, records?: readonly (string | Uint8Array)[]) => void;
  /** A synchronous callout, which waits for 10 s unless `timeout` says otherwise. */
  readonly ical: (
    tpipe: string,
    data: string | Uint8Array,
    options?: { timeout?: number },
  ) => Promise<IcalResult>;
}

export interface TransactionCall extends ImsCalls {
  /** The input as it came. */
  readonly segments: readonly Buffer[];
  /** The input without a leading transaction code and its blank. */
  readonly records: readonly Buffer[];
  /** `records` as text. */
  readonly text: readonly string[];
  readonly codePage: CodePage;
  readonly lterm?: string;
  readonly user?: string;
  readonly db: Database;
  /** The scratch pad area of a conversation: empty at first, then as the last step left it. */
  spa: string;
  /** Makes this step the conversation's last. */
  readonly endConversation: () => void;
  /** Keeps a text for `GET /tally`, if the transaction commits. */
  readonly tally: (text: string) => void;
  readonly sleep: (milliseconds: number) => Promise<void>;
}

/** One record each. Text is put in the host's code page. */
export type TransactionReply = readonly (string | Uint8Array)[] | undefined | void;

export interface Transaction {
  code: string;
  /** `either` unless given. */
  mode?: TransactionMode;
  /** False for an inquiry whose reply needs no sync point. */
  recoverable?: boolean;
  /** The MFS input format that leads to it, to be named as PROCESS. */
  mid?: string;
  modname?: string;
  paging?: Paging;
  /** Throwing abends it. It is run again from the start if it meets another transaction's change. */
  run(call: TransactionCall): TransactionReply | Promise<TransactionReply>;
}
