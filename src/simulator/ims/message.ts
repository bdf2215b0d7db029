import type { Names } from '../../../codecs/fmh/headers.js';

/** MFS output of one page a segment: sent on request in order, on request in any order, or unasked. */
export type Paging = 'demand' | 'browse' | 'auto';

export interface Input {
  /** A transaction code, an LTERM, or `/` and a command. */
  destination: string;
  segments: readonly Buffer[];
  lterm?: string;
  user?: string;
  /** The destination of a message switch. */
  returnTo?: Pick<Names, 'process' | 'resource'>;
  /** The client id of the IMS Connect socket that it came on. */
  tpipe?: string;
  /** Where the replies go of programs that it switches to, once its sender no longer waits. */
  laterReplyTo?: ReplyTo;
}

export interface Output {
  segments: readonly Buffer[];
  modname?: string;
  /** The MID that the MOD chains to. */
  mid?: string;
  paging?: Paging;
  /** A message from IMS itself about a failure. */
  system?: boolean;
  /** It is sent without a sync point. */
  unrecoverable?: boolean;
}

/** How output is addressed on an LU6.1 session. */
export interface Envelope extends Omit<Names, 'queue'> {
  /** Under a SCHEDULER header, as opposed to a plain ATTACH. */
  scheduler: boolean;
  /** 0 to 3, as in DATASTR. */
  component: number;
  /** The input came through MFS, so the output does too. */
  formatted?: boolean;
  /** The bracket of the input that caused this output waits for it, even across a session restart. */
  synchronous?: boolean;
  /** A system message that does not answer any input. */
  broadcast?: boolean;
}

/** Where the output of an input goes. */
export interface ReplyTo {
  queue: string;
  envelope?: Envelope;
}

interface HasSegments {
  segments: readonly Buffer[];
}

export type Stored<Message extends HasSegments> = Omit<Message, 'segments'> & { segments: string[] };

export function toStored<Message extends HasSegments>(message: Message): Stored<Message> {
  return { ...message, segments: message.segments.map((segment) => segment.toString('base64')) };
}

export function fromStored<Message extends { segments: string[] }>(
  stored: Message,
): Omit<Message, 'segments'> & HasSegments {
  return { ...stored, segments: stored.segments.map((segment) => Buffer.from(segment, 'base64')) };
}
