// Idempotency-Key on a synchronous call. The key is looked up before anything can refuse the call.
import { randomUUID } from 'node:crypto';
import { IdempotencyRecord } from '../../queues/idempotency.js';
import { abortError } from '../core/abort.js';
import type { Caller } from '../core/caller.js';
import { wallTime } from '../core/env.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import { retryUntil } from '../core/retry.js';
import { reviveError, storeError, type StoredError } from '../core/stored-error.js';
import { Wakeup } from '../core/waiting.js';
import type { MessagingContext } from './context.js';
import { callerKey, type Accepted } from './schemas.js';

/** A call that has not renewed its lease for this long has died with its process. */
const LEASE_MS = 4000;
const RENEW_MS = 1000;
const LONGEST_WAIT_MS = 10 * 60_000;
/** How long the end of a call goes on being recorded in the background, while Redis is away. */
const RECORD_MS = 10 * 60_000;

type Running = { state: 'running'; call: string; until: number };
type Memo<Answer> =
  | Running
  | { state: 'answered'; answer: Answer }
  | { state: 'failed'; error: StoredError }
  // The service was asynchronous when the key was first used, so the record is a start's.
  | ({ state?: undefined } & Accepted);

export interface KeyedCall<Answer> {
  caller: Caller;
  /** Without a key the call just runs. */
  key: string | undefined;
  route: string;
  /** What must be the same when the key comes again. */
  request: unknown;
  /** Its answer must survive JSON. It makes every check that depends on the configuration, so that a repeat skips them. */
  run: () => Promise<Answer>;
  /** The answer if the earlier request made a start. */
  started?: (start: Accepted) => Answer;
  /** Ends the wait for an earlier request. `run` looks after its own waits. */
  signal?: AbortSignal;
}

export function checkKey(key: string): string {
  if (callerKey.safeParse(key).success) return key;
  throw new GatewayError('bad-input', 'Idempotency-Key: expected 1 to 255 characters', {
    field: 'Idempotency-Key',
  });
}

class KeyedRun<Answer> {
  readonly #call = randomUUID();

  constructor(
    private readonly context: MessagingContext,
    private readonly record: IdempotencyRecord<Memo<Answer>>,
    private readonly topic: string,
    private readonly closed: () => boolean,
  ) {}

  async answer({ run, started, signal }: KeyedCall<Answer>): Promise<Answer> {
    const { watch, clock } = this.context;
    for (;;) {
      const memo = await watch.until(
        this.topic,
        clock.now() + LONGEST_WAIT_MS,
        () => this.#earlier(),
        signal,
      );
      if (memo === undefined && signal?.aborted) throw abortError(signal, 'unknown');
      if (memo?.state === 'answered') return memo.answer;
      if (memo?.state === 'failed') throw reviveError(memo.error);
      if (memo && !memo.state && started) return started({ id: memo.id, status: memo.status });
      if (memo !== null) {
        const message = 'an earlier call with this idempotency key may have run, and its answer is not known';
        throw new GatewayError('unavailable', message, { outcome: 'unknown' });
      }
      if (await this.#begin()) return this.#run(run);
    }
  }

  /** Null if there was no earlier call, and undefined while one is running. */
  async #earlier(): Promise<Memo<Answer> | null | undefined> {
    const memo = await this.record.read();
    return memo?.state === 'running' && memo.until > wallTime(this.context.clock)
      ? undefined
      : (memo ?? null);
  }

  #running(): Running {
    return { state: 'running', call: this.#call, until: wallTime(this.context.clock) + LEASE_MS };
  }

  async #begin(): Promise<boolean> {
    try {
      return await this.context.store.write({
        ...this.record.change(undefined, this.#running()),
        needsRoom: true,
      });
    } catch (cause) {
      const error = toGatewayError(cause);
      if (!error.safeToRepeat) void this.#end(undefined);
      throw error.with({ outcome: 'not-sent' });
    }
  }

  async #run(run: () => Promise<Answer>): Promise<Answer> {
    const wakeup = new Wakeup(this.context.clock);
    let running = true;
    const renewing = (async (): Promise<void> => {
      for (await wakeup.sleep(RENEW_MS); running; await wakeup.sleep(RENEW_MS)) {
        await this.#replace(this.#running()).catch(() => undefined);
      }
    })();
    let memo: Memo<Answer> | undefined;
    try {
      const answer = await run();
      memo = { state: 'answered', answer };
      return answer;
    } catch (cause) {
      const error = toGatewayError(cause);
      if (!error.safeToRepeat) memo = { state: 'failed', error: storeError(error) };
      throw cause;
    } finally {
      running = false;
      wakeup.notify();
      await renewing;
      await this.#end(memo);
    }
  }

  /** The caller gets its answer even if Redis cannot have it yet. */
  async #end(memo: Memo<Answer> | undefined): Promise<void> {
    const { clock, store, watch } = this.context;
    const giveUpAt = clock.now() + RECORD_MS;
    await this.#replace(memo).catch(() => {
      const ended = (): boolean => this.closed() || clock.now() >= giveUpAt;
      // The empty write fences off any earlier one that is still on its way.
      void retryUntil(this.context, 'record a keyed call', ended, () =>
        store.write({ commands: [] }).then(() => this.#replace(memo)),
      );
    });
    watch.changed(this.topic);
  }

  async #replace(memo: Memo<Answer> | undefined): Promise<void> {
    const now = await this.record.read();
    if (now?.state !== 'running' || now.call !== this.#call) return;
    if (!(await this.context.store.write(this.record.change(now, memo)))) await this.#replace(memo);
  }
}

/** Runs the call, unless an earlier one with its key had any effect: then that one's answer stands. */
export async function once<Answer>(
  context: MessagingContext,
  call: KeyedCall<Answer>,
  closed: () => boolean,
): Promise<Answer> {
  const { caller, key, route, request } = call;
  if (key === undefined) return call.run();
  const { store, settings } = context;
  const keyed = { owner: caller.id, route, key: checkKey(key), request };
  const record = new IdempotencyRecord<Memo<Answer>>(store, settings.idempotency.retention, keyed);
  return new KeyedRun(context, record, `key ${key}`, closed).answer(call);
}
