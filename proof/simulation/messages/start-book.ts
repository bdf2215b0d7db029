// Stands in for the starts and reply queues in Redis, with the rules of the `Outbox` and `Ledger` ports.
import { IUTYPE, PROCESS, RECFM } from '../../../codecs/fmh/index.js';
import type { DataFlow } from '../../../src/core/flow.js';
import type { Witness } from '../../../src/core/log.js';
import type { Ledger, Outbox, Output, Parcel, Verdict } from '../../../src/syncpoint/lu61/ports.js';
import type { Life } from '../life.js';
import { PAGE } from '../stage.js';
import type { Storage } from '../storage.js';

export type StartStatus = 'queued' | 'sending' | 'indoubt' | 'delivered' | 'failed';

const STATUS_AFTER: Record<Verdict['result'], StartStatus> = {
  delivered: 'delivered',
  unsent: 'queued',
  rejected: 'failed',
  indoubt: 'indoubt',
};

function protectedStart(text: string): DataFlow {
  return {
    type: 'data',
    headers: [
      {
        kind: 'attach',
        iutype: IUTYPE.singleChain,
        datastr: 0,
        recfm: RECFM.vlvb,
        process: PROCESS.scheduler,
      },
      {
        kind: 'scheduler',
        process: 'ISCEDT',
        resource: 'PAY',
        rprocess: 'PAID',
        protect: true,
        replyWanted: false,
      },
    ],
    records: [PAGE.encode(text)],
    then: 'end',
    ask: 'commit',
  };
}

export class StartBook {
  /** By the start's text. */
  readonly starts = new Map<string, { status: StartStatus; attempt?: string }>();
  readonly outputs = new Map<string, Output>();
  #attempts = 0;

  constructor(private readonly redis: Storage) {}

  portsFor(life: Life): Ledger & Outbox {
    const call = <Result>(operation: () => Result): Promise<Result> => this.redis.call(life, operation);
    const parcel = (id: string): Parcel => {
      const attempt = `attempt-${++this.#attempts}`;
      const claim = (witness?: Witness): Promise<boolean> => call(() => this.#claim(id, attempt, witness));
      return { id, attempt, leading: [], last: protectedStart(id), claim };
    };
    return {
      peek: (limit, except) =>
        call(() =>
          [...this.starts]
            .filter(([id, { status }]) => status === 'queued' && !except.has(id))
            .slice(0, limit)
            .map(([id]) => parcel(id)),
        ),
      settle: (attempt, verdict) => call(() => this.#settle(attempt, verdict)),
      decision: () => call(() => undefined),
      relay: (output) => call(() => void this.outputs.set(output.id, output)),
    };
  }

  #claim(id: string, attempt: string, witness?: Witness): boolean {
    if (this.starts.get(id)?.status !== 'queued') return false;
    if (witness && this.redis.keys.get(witness.key)?.values.get(witness.name) !== witness.value) return false;
    this.starts.set(id, { status: 'sending', attempt });
    return true;
  }

  #settle(attempt: string, { result }: Verdict): void {
    const start = [...this.starts.values()].find((each) => each.attempt === attempt);
    if (!start) return;
    start.status = STATUS_AFTER[result];
    if (result !== 'indoubt') start.attempt = undefined;
  }
}
