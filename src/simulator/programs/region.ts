import { codePage, type CodePage } from '../../../codecs/ebcdic/index.js';
import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { Timer } from '../../core/timer.js';
import { DEFAULT_MAX_MESSAGE } from '../../sna/session/index.js';
import type { Input } from '../ims/message.js';
import type { Result } from '../ims/run.js';
import type { ImsCalls, Transaction, TransactionCall, TransactionReply } from '../ims/transaction.js';
import { Prepared } from '../state/prepared.js';
import type { Store } from '../state/store.js';
import { ProgramWork, type Locks } from '../state/unit.js';
import { addToTally } from '../tally.js';
import { withoutCode } from '../transaction-code.js';
import { Abend } from './abend.js';

export const HOST_CCSID = 37;
export const HOST_PAGE = codePage(HOST_CCSID);
export const CODE_LENGTH = 8;
/** The largest LL, less LL and ZZ. */
export const MAX_SEGMENT = 0x7fff - 4;
/** What a session can carry, less room for the headers. */
const MAX_REPLY = DEFAULT_MAX_MESSAGE - 1024;
/** What a program that throws anything but an `Abend` ends with: an unhandled condition. */
const DEFAULT_ABEND = 'S000,U4038';

/** How a program ended. After an abend its unit is backed out. */
export interface Ending extends Result {
  unit: ProgramWork;
  abend?: string;
}

/** Where programs run, for IMS and CICS alike, on one database. */
export class Region {
  readonly prepared: Prepared;
  readonly #locks: Locks = new Map();
  readonly #timers = new Set<Timer>();

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly logger: Logger,
    readonly codePage: CodePage = HOST_PAGE,
  ) {
    this.prepared = new Prepared(store, () => this.newUnit());
  }

  newUnit(): ProgramWork {
    return new ProgramWork(this.store, this.#locks);
  }

  /** Runs one message. `held` has earlier uncommitted work, which a rerun would lose, so a lock conflict abends. */
  async run(transaction: Transaction, input: Input, spa = '', held?: ProgramWork): Promise<Ending> {
    for (;;) {
      const unit = held ?? this.newUnit();
      try {
        const result = await this.#attempt(transaction, input, unit, spa);
        return { unit, ...result };
      } catch (error) {
        unit.backout();
        if (held || !unit.collision) return { unit, abend: this.#abendCode(transaction, error) };
        await unit.collision;
      }
    }
  }

  sleep(milliseconds: number): Promise<void> {
    return new Promise((wake) => {
      const timer = new Timer(this.clock).after(milliseconds, () => {
        this.#timers.delete(timer);
        wake();
      });
      this.#timers.add(timer);
    });
  }

  /** Stops the region. Programs that are in a delay never resume. */
  close(): void {
    for (const timer of this.#timers) timer.clear();
  }

  async #attempt(transaction: Transaction, input: Input, unit: ProgramWork, spa: string): Promise<Result> {
    const { code, mode, mid, modname, paging, recoverable } = transaction;
    const call = new Call(this, code, input, unit, spa);
    const segments = this.segmentsOf(await transaction.run(call));
    if (segments.reduce((size, { length }) => size + length + 4, 0) > MAX_REPLY) {
      throw new RangeError(`a reply has at most ${MAX_REPLY} bytes, with 4 for each record`);
    }
    if (unit.collision) throw new Error('the program went on after a collision');
    const unrecoverable = recoverable === false || undefined;
    return {
      output: segments.length > 0 ? { segments, mid, modname, paging, unrecoverable } : undefined,
      conversation: mode === 'conversational' && !call.ended ? { code, spa: call.spa } : undefined,
    };
  }

  #abendCode({ code }: Transaction, error: unknown): string {
    const asked = error instanceof Abend;
    this.logger[asked ? 'debug' : 'warn']({ transaction: code }, `abend: ${messageOf(error)}`);
    return asked ? error.code : DEFAULT_ABEND;
  }

  segmentsOf(reply: TransactionReply): Buffer[] {
    if (reply !== undefined && !Array.isArray(reply)) throw new TypeError('a reply is an array of records');
    return ((reply ?? []) as unknown[]).map((record) => {
      const bytes = typeof record === 'string' ? this.codePage.encode(record) : record;
      if (!(bytes instanceof Uint8Array)) throw new TypeError('a record is a string or a Buffer');
      if (bytes.length > MAX_SEGMENT) throw new RangeError(`a record has at most ${MAX_SEGMENT} bytes`);
      return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
    });
  }
}

function onlyInIms(): never {
  throw new Error('only IMS has alternate PCBs, program switches and ICAL');
}

/** The call that a program is given. Its functions are bound, because programs destructure it. */
class Call implements TransactionCall {
  ended = false;
  readonly segments: readonly Buffer[];
  readonly records: readonly Buffer[];
  readonly codePage: CodePage;
  readonly lterm?: string;
  readonly user?: string;

  constructor(
    private readonly region: Region,
    code: string,
    { segments, lterm, user }: Input,
    readonly db: ProgramWork,
    public spa: string,
  ) {
    this.codePage = region.codePage;
    this.segments = segments;
    this.records = withoutCode(segments, this.codePage.encode(code), CODE_LENGTH);
    this.lterm = lterm;
    this.user = user;
  }

  get text(): string[] {
    return this.records.map((record) => this.codePage.decode(record));
  }

  // IMS replaces these three.
  readonly insert: ImsCalls['insert'] = onlyInIms;
  readonly switchTo: ImsCalls['switchTo'] = onlyInIms;
  readonly ical: ImsCalls['ical'] = onlyInIms;
  readonly endConversation = (): void => void (this.ended = true);
  readonly tally = (text: string): void => addToTally(this.db, String(text));
  readonly sleep = (milliseconds: number): Promise<void> => this.region.sleep(milliseconds);
}
