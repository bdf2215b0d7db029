// ICAL: requests that wait on a tpipe while their programs wait for the answers. Nothing of them is stored.
import { buildToken } from '../../../codecs/imsconnect/index.js';
import { wallTime, type Clock } from '../../core/env.js';
import { Timer } from '../../core/timer.js';

/** The AIB's return and reason codes. Only that of a NAK is confirmed. */
export const AIB = {
  answered: '0000/0000',
  errorResponse: '0100/0100',
  timedOut: '0100/0104',
  refused: '0100/0108',
} as const;

export interface IcalEnd {
  status: (typeof AIB)[keyof typeof AIB];
  /** AIBERRXT: the client's own code for a NAK or an error response, or 0. */
  errorCode: number;
  data: Buffer;
}

export interface Ical {
  readonly token: Buffer;
  readonly data: Buffer;
  /** The program goes on. Only the first call counts. */
  end(status: IcalEnd['status'], errorCode?: number, data?: Buffer): void;
}

/** One tpipe's requests. It carries nothing more until the one that it has sent is acknowledged. */
export class CalloutQueue {
  readonly waiting = new Set<Ical>();
  readonly #listeners = new Set<() => void>();
  #sent?: Ical;

  take(): Ical | undefined {
    if (this.#sent) return undefined;
    for (const ical of this.waiting) return (this.#sent = ical);
    return undefined;
  }

  /** Frees the tpipe. A request that is kept stays first in the queue. */
  settle(ical: Ical, { keep }: { keep: boolean }): void {
    if (!keep) this.waiting.delete(ical);
    if (this.#sent === ical) this.#sent = undefined;
    this.announce();
  }

  /** Tells when there may be something to take, until the returned function is called. */
  onMessage(handle: () => void): () => void {
    this.#listeners.add(handle);
    return () => this.#listeners.delete(handle);
  }

  announce(): void {
    for (const handle of [...this.#listeners]) handle();
  }
}

export class Callouts {
  readonly #queues = new Map<string, CalloutQueue>();
  /** By token. */
  readonly #open = new Map<string, { ical: Ical; timer: Timer }>();
  /** It starts from the time, so that no token comes again after a restart. */
  #number: bigint;

  constructor(private readonly clock: Clock) {
    this.#number = BigInt(Math.floor(wallTime(clock))) << 20n;
  }

  /** How many requests wait to be fetched, for the tpipes that have any. */
  get depths(): Record<string, number> {
    const used = [...this.#queues].filter(([, { waiting }]) => waiting.size > 0);
    return Object.fromEntries(used.map(([tpipe, { waiting }]) => [`ical/${tpipe}`, waiting.size]));
  }

  queue(tpipe: string): CalloutQueue {
    let queue = this.#queues.get(tpipe);
    if (!queue) this.#queues.set(tpipe, (queue = new CalloutQueue()));
    return queue;
  }

  call(tpipe: string, data: Buffer, timeout: number, user = ''): Promise<IcalEnd> {
    const queue = this.queue(tpipe);
    const token = buildToken(++this.#number, { ims: 'IMS1', tpipe, user });
    const key = token.toString('latin1');
    return new Promise((resolve) => {
      const timer = new Timer(this.clock).after(timeout, () => ical.end(AIB.timedOut));
      const ical: Ical = {
        token,
        data,
        end: (status, errorCode = 0, response = Buffer.alloc(0)) => {
          timer.clear();
          this.#open.delete(key);
          queue.settle(ical, { keep: false });
          resolve({ status, errorCode, data: response });
        },
      };
      this.#open.set(key, { ical, timer });
      queue.waiting.add(ical);
      queue.announce();
    });
  }

  /** The request whose program still waits. */
  find(token: Buffer): Ical | undefined {
    return this.#open.get(token.toString('latin1'))?.ical;
  }

  /** Programs that wait never resume. */
  close(): void {
    for (const { timer } of this.#open.values()) timer.clear();
  }
}
