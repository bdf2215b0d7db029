import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { Input, Output } from './message.js';

/** The MOD that IMS formats its own messages with. */
const SYSTEM_MOD = 'DFSMO1';
const ECHOED_INPUT_BYTES = 78;

/** The DFS messages with which IMS reports a failure. */
export class SystemMessages {
  constructor(private readonly codePage: CodePage) {}

  unknownFormat(name: string): Output {
    return this.#message(`DFS057 REQUESTED BLOCK NOT AVAILABLE: ${name}`);
  }

  unknownDestination(name: string): Output {
    return this.#message(`DFS064 DESTINATION CAN NOT BE FOUND OR CREATED, DEST=${name}`);
  }

  stopped(name: string): Output {
    return this.#message(`DFS065 TRAN/LTERM STOPPED, T/L=${name}`);
  }

  unroutable(why: string): Output {
    return this.#message(`DFS070 UNABLE TO ROUTE MESSAGE: ${why}`);
  }

  segmentTooLong(): Output {
    return this.#message('DFS074 SEGMENT TOO LONG, MESSAGE CANCELED');
  }

  invalidCommand(): Output {
    return this.#message('DFS107 REQUIRED KEYWORD NOT PRESENT');
  }

  /** `code` is written like `S0C7,U0000`. */
  abend({ destination, segments }: Input, code: string): Output {
    const echoed = this.codePage.decode((segments[0] ?? Buffer.alloc(0)).subarray(0, ECHOED_INPUT_BYTES));
    return this.#message(`DFS555I TRAN ${destination} ABEND ${code} ; MSG IN PROCESS: ${echoed}`);
  }

  invalidCommitMode(name: string): Output {
    return this.#message(`DFS1291E DESTINATION NAME=${name} HAS AN INVALID COMMIT MODE`);
  }

  securityViolation(): Output {
    return this.#message('DFS1292E SECURITY VIOLATION');
  }

  noReply(): Output {
    return this.#message('DFS2082 RESPONSE MODE TRANSACTION TERMINATED WITHOUT REPLY');
  }

  #message(text: string): Output {
    return { segments: [this.codePage.encode(text)], modname: SYSTEM_MOD, system: true };
  }
}
