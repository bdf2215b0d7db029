// What a CICS program that is reached by LINK is, for the built-in ones and for users' own.
import type { Container } from '../../../codecs/cicsweb/index.js';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { Database } from '../state/unit.js';

export type Containers = Map<string, Omit<Container, 'name'>>;

export interface ProgramCall {
  /** Changed in place, as in CICS. It is empty if the link has none. */
  readonly commarea: Buffer;
  readonly channel?: string;
  /** What the channel holds when the program ends goes back to the caller. */
  readonly containers: Containers;
  readonly codePage: CodePage;
  readonly user?: string;
  readonly traceparent?: string;
  readonly db: Database;
  /** Keeps a text for `GET /tally`, if the unit of work commits. */
  readonly tally: (text: string) => void;
  readonly sleep: (milliseconds: number) => Promise<void>;
  /** Both end the caller's unit of work too, as in CICS. */
  readonly syncpoint: () => Promise<void>;
  readonly rollback: () => void;
  readonly abend: (abcode: string) => never;
}

export interface Program {
  program: string;
  /** Throwing abends it with ASRA. Its task is run again from the start if it meets another's change. */
  run(call: ProgramCall): void | Promise<void>;
}
