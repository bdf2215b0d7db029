import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { Clock } from '../../core/env.js';
import type { Unit } from '../state/unit.js';
import { addToTally } from '../tally.js';
import { withoutCode } from '../transaction-code.js';
import type { Input } from './message.js';
import type { Result } from './run.js';
import type { Transaction, TransactionCall, TransactionReply } from './transaction.js';

export const CODE_LENGTH = 8;
/** The largest LL, less LL and ZZ. */
export const MAX_SEGMENT = 0x7fff - 4;

/** Where IMS programs run. */
export class Region {
  readonly #timers = new Set<() => void>();

  constructor(
    readonly codePage: CodePage,
    private readonly clock: Clock,
  ) {}

  /** Rejects if the program abends. */
  async run(transaction: Transaction, input: Input, unit: Unit, spa: string): Promise<Result> {
    const { code, mode, mid, modname, paging } = transaction;
    const call = new Call(this, code, input, unit, spa);
    const segments = this.#segmentsOf(await transaction.run(call));
    if (segments.length === 0) return {};
    const goesOn = mode === 'conversational' && !call.ended;
    return {
      output: { segments, mid, modname, paging },
      conversation: goesOn ? { code, spa: call.spa } : undefined,
    };
  }

  sleep(milliseconds: number): Promise<void> {
    return new Promise((wake) => {
      const cancel = this.clock.at(this.clock.now() + milliseconds, () => {
        this.#timers.delete(cancel);
        wake();
      });
      this.#timers.add(cancel);
    });
  }

  /** Sleeping programs never wake. */
  close(): void {
    for (const cancel of this.#timers) cancel();
  }

  #segmentsOf(reply: TransactionReply): Buffer[] {
    if (reply !== undefined && !Array.isArray(reply)) throw new TypeError('a reply is an array of records');
    return ((reply ?? []) as unknown[]).map((record) => {
      const bytes = typeof record === 'string' ? this.codePage.encode(record) : record;
      if (!(bytes instanceof Uint8Array)) throw new TypeError('a record is a string or a Buffer');
      if (bytes.length > MAX_SEGMENT) throw new RangeError(`a record has at most ${MAX_SEGMENT} bytes`);
      return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
    });
  }
}

/** Its functions are bound, because programs take them apart from the call. */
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
    readonly db: Unit,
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

  readonly endConversation = (): void => void (this.ended = true);
  readonly tally = (text: string): void => addToTally(this.db, String(text));
  readonly sleep = (milliseconds: number): Promise<void> => this.region.sleep(milliseconds);
}
