// What a partner's protocol and its kind of system mean to the code above the link, which asks these and never a name.
// No member is optional, so a new driver does not compile until it has answered them all.
import type { CodePage } from '../../codecs/ebcdic/index.js';
import type { AttachHeader } from '../../codecs/fmh/index.js';
import type { DataFlow } from './flow.js';

export type AttachOptions = Partial<Omit<AttachHeader, 'kind'>>;

/** Makes the first message of a call. */
export type Opener = (records: readonly Buffer[]) => DataFlow;

/** When a partner commits, and so what its flows prove. */
export interface CommitRules {
  /**
   * How it takes part in a syncpoint. A `last-agent` can only be asked to commit. `two-phase` holds its work for our
   * syncpoint, and can prepare and roll back. `by-synclevel` does so in a conversation of sync level 2, and in no other.
   */
  syncpoint: 'last-agent' | 'two-phase' | 'by-synclevel';
  /** Its error ends the conversation, and undoes the work: it commits only with a syncpoint that we see, or afterwards. */
  errorBacksOut: boolean;
  /** It runs and commits each message by itself, which no rollback of ours reaches. It begins no conversation. */
  commitsEachMessage: boolean;
  /** It sends output only once the program has committed. */
  outputIsCommitted: boolean;
}

/** How IMS and CICS differ, whatever the protocol. */
export interface HostRules {
  /**
   * It is a message queue. A message is made of segments, and goes through an editor to a destination, which a code at
   * the start of the data can name. Output stays queued until it is acknowledged. Otherwise it attaches a named program.
   */
  queuesMessages: boolean;
  /** The system itself shares the programs' path: it takes input that begins with `/`, and answers in DFS messages. */
  commandsInData: boolean;
  /** Input goes through the editor and comes from the component that it names. */
  editsInput: boolean;
  /** A start can be delayed, checked, cancelled or unprotected, and several can share a syncpoint. */
  schedulesStarts: boolean;
  /** The names under which a call, a start or a bridge reaches this transaction. */
  address(target: { transaction: string; editor?: string; component?: number }): AttachOptions;
}

export interface PartnerRules extends CommitRules, HostRules {
  /** A program that gives the turn back has yet to commit, and does so with us. */
  holdsWorkAfterTurn: boolean;
  /**
   * What starts its program: an attach `header` in front of the data, or CONNECT PROCESS, which also carries a sync
   * level, PIP data, a user id and the choice of a basic conversation.
   */
  attachBy: 'header' | 'connect';
  /**
   * How records travel. In `chains`, only VLVB blocking keeps them apart, and a chain can ask for a definite response.
   * A `stream` gathers several SENDs. `messages` leave whole and at once, with nothing deferred.
   */
  transfer: 'chains' | 'stream' | 'messages';
  /** A reply that comes after its call's time-out can still be read from the channel. */
  repliesLate: boolean;
  /**
   * What settles a start whose answer was lost: the session's sequence numbers, sending it again in the private format
   * whose id the partner takes only once, or an operator.
   */
  settlesStarts: 'stsn' | 'resend' | 'operator';
  /** Throws at once for names that the protocol cannot carry. */
  attach(options: AttachOptions, page: CodePage): Opener;
  /** What the partner begins with this flow. A lone `message` is for the back end of its name, or else is output. */
  classify(first: DataFlow): 'conversation' | 'message' | 'output' | 'starts' | 'resync';
  /** What a message counts towards our own `maxMessage`. Undefined where the limit is the partner's, which the link checks. */
  sizeOf(message: DataFlow): number | undefined;
}
