// What a program that registers back ends through the library sees.
import type { z } from 'zod';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { AttachFields, Conversation } from '../../conversation/index.js';
import type { SyncLevel } from '../../core/flow.js';
import type { layoutSettings } from './settings.js';

interface Attached {
  /** The system that attached it. */
  readonly sysid: string;
  readonly transaction: string;
  /** The system's code page. */
  readonly page: CodePage;
  /** Set only if `users` has checked its password, or for a callout, whose user IMS names. */
  readonly userid?: string;
}

export interface BackendTask extends Attached {
  /** It begins in `receive` state. */
  readonly conversation: Conversation;
  /** Begins another conversation, which shares the syncpoints of the first. */
  allocate(sysid: string, options?: { basic?: boolean; timeout?: number }): Promise<Conversation>;
}

/** All that the partner sent, up to the turn, a request to confirm or commit, or the end. */
export interface BackendMessage extends Attached {
  /** The same for all the messages of one conversation. */
  readonly conversation: string;
  /** The message's number in its conversation, from 1. */
  readonly step: number;
  readonly records: readonly Buffer[];
  /** The records, decoded by the back end's `request` copybook. */
  readonly json?: unknown;
  /** The partner has given the turn, and waits for the reply. */
  readonly invited: boolean;
  readonly attach?: AttachFields;
  readonly piplist: readonly Buffer[];
}

export interface BackendReply {
  /** Strings are text in the system's code page. */
  records?: readonly (string | Buffer)[];
  /** In place of `records`, to be encoded by the back end's `reply` copybook. */
  json?: unknown;
  /** Give the turn back, in place of ending the conversation. */
  more?: boolean;
}

export type ConverseBackend = (task: BackendTask) => void | Promise<void>;
export type AnswerBackend = (
  message: BackendMessage,
) => BackendReply | undefined | Promise<BackendReply | undefined>;

/** Decodes the message, and throws if it cannot. No work is done until what it returns is called. */
export type PreparingBackend = (message: BackendMessage) => () => Promise<BackendReply | undefined>;

/** As for an endpoint in the configuration. */
type Copybooks = z.input<typeof layoutSettings>;

interface Admission {
  /** The systems that may attach it; by default all. */
  from?: string | string[];
  /** APPC: the levels at which it can be attached. By default all for `converse`, and 0 and 1 for `answer`. */
  synclevels?: SyncLevel[];
  /** APPC: the attach must carry one of these user ids, with its password. */
  users?: Record<string, string>;
}

/** A bare function is a `converse`. */
export type Backend =
  ConverseBackend | (Admission & ({ converse: ConverseBackend } | ({ answer: AnswerBackend } & Copybooks)));

/** By transaction. */
export type BackendDefinitions = Readonly<Record<string, Backend>>;
