// Idempotency-Key on a synchronous call. The key is looked up before anything can refuse the call.
import { randomUUID } from 'node:crypto';
import { IdempotencyRecord } from '../../queues/idempotency.js';
import { copyWith } from '../core/copy-with.js';
import { abortError } from '../core/abort.js';
import type { Caller } from '../core/caller.js';
import { wallTime } from '../core/env.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import { retryUntil } from '../core/retry.js';
import { reviveError, storeError, type StoredError } from '../core/stored-error.js';
import type { System } from '../core/system.js';
import { Wakeup } from '../core/waiting.js';
import { stillInDoubt, type Tracked } from '../systems/ship.js';
import type { MessagingContext } from './context.js';
import { CallHistory } from './payments/call-history.js';
import { callerKey, type Accepted } from './schemas.js';
import { markReplayed, type IdempotencyKey } from './sent-key.js';

/** A call that has not renewed its lease for this long has died with its process. */
const LEASE_MS = 4000;
const RENEW_MS = 1000;
const LONGEST_WAIT_MS = 10 * 60_000;
/** How long the end of a call goes on being recorded in the background, while Redis is away. */
const RECORD_MS = 10 * 60_000;

/** Where a call went to a system that keeps ids, so that a repeat can ask that system how it ended. */
type Sent = Omit<Tracked, 'mayHaveRun'> & Pick<KeyedCall<unknown>, 'requestId'> & { system: string };

/** What a keyed call is sent under. */
export interface Sending {
  /** Absent while it goes to a system that keeps no ids. */
  readonly tracked?: Sent & Tracked;
  /** Records where the call goes next. Only what has not run may go to another system. */
  goesTo(system: System): Promise<void>;
  /** Is told the session of each attempt. */
  readonly onAttempt: (sysid: string, session: string) => void;
}

type Running = { state: 'running'; call: string; until: number; sent?: Sent };
/** `callId` names the call's history. An earlier version kept none. */
type Memo<Answer> = { callId?: string } & (
  | Running
  | { state: 'answered'; answer: Answer }
  | { state: 'failed'; error: StoredError; sent?: Sent }
  // The service was asynchronous when the key was first used, so the record is a start's.
  | ({ state?: undefined } & Accepted)
);

export interface KeyedCall<Answer> {
  caller: Caller;
  /** Without a key the call just runs. */
  key: IdempotencyKey | undefined;
  route: string;
  service?: string;
  /** What must be the same when the key comes again. */
  request: unknown;
  /** Its answer must survive JSON. It makes every check that depends on the configuration, so that a repeat skips them. */
  run: (sending?: Sending) => Promise<Answer>;
  /** For CICS commands: the system that `run` tries first. */
  shipsTo?: System;
  /** The request id, if the work's data holds it. A repeat sends the first call's, since the system compares the bytes. */
  requestId?: string;
  /** The answer if the earlier request made a start. */
  started?: (start: Accepted) => Answer;
  /** Ends the wait for an earlier request. `run` looks after its own waits. */
  signal?: AbortSignal;
}

export function checkKey(
  context: MessagingContext,
  given: IdempotencyKey,
): { key: string; formerKey?: string; writesFormer: boolean } {
  const { key, quoted } = typeof given === 'string' ? { key: given, quoted: undefined } : given;
  const writesFormer = quoted !== undefined && context.olderInstance?.() !== undefined;
  if (callerKey.safeParse(key).success) return { key, formerKey: quoted, writesFormer };
  throw new GatewayError('bad-input', 'Idempotency-Key: expected 1 to 255 characters', {
    field: 'Idempotency-Key',
  });
}

class KeyedRun<Answer> implements Sending {
  tracked?: Sent & Tracked;
  readonly #call = randomUUID();
  #system?: string;
  #requestId?: string;
  /** The memo that this call last wrote, if it is known to have been written. */
  #written?: Memo<Answer>;

  constructor(
    private readonly context: MessagingContext,
    private readonly record: IdempotencyRecord<Memo<Answer>>,
    private readonly history: CallHistory,
    private readonly topic: string,
    private readonly closed: () => boolean,
  ) {}

  readonly onAttempt = (sysid: string, session: string): void => this.history.sent(sysid, session);

  async answer({ key, run, shipsTo, requestId, started, signal }: KeyedCall<Answer>): Promise<Answer> {
    this.#requestId = requestId;
    const { watch, clock } = this.context;
    for (;;) {
      const memo = await watch.until(
        this.topic,
        clock.now() + LONGEST_WAIT_MS,
        () => this.#earlier(),
        signal,
      );
      if (memo === undefined && signal?.aborted) throw abortError(signal, 'unknown');
      if (memo && memo.state !== 'running' && !(shipsTo && memo.state === 'failed' && memo.sent))
        markReplayed(key);
      if (memo?.state === 'answered') return memo.answer;
      if (shipsTo && memo?.state && memo.sent) {
        this.tracked = { ...memo.sent, mayHaveRun: true };
        this.#system = memo.sent.system;
        if (await this.#begin(memo)) return this.#run(() => run(this));
        continue;
      }
      if (memo?.state === 'failed') throw reviveError(memo.error);
      if (memo && !memo.state && started) return started({ id: memo.id, status: memo.status });
      if (memo !== null) {
        const message = 'an earlier call with this idempotency key may have run, and its answer is not known';
        throw new GatewayError('unavailable', message, { outcome: 'unknown' });
      }
      if (shipsTo) this.#aim(shipsTo);
      if (await this.#begin()) return this.#run(() => run(this));
    }
  }

  async goesTo(system: System): Promise<void> {
    if (system.name === this.#system) return;
    this.#aim(system);
    const recorded = await this.#replace(() => this.#running()).catch((cause: unknown) => {
      throw toGatewayError(cause).with({ outcome: 'not-sent' });
    });
    if (recorded) return;
    const message = 'a repeat with this idempotency key has taken the call over, and may have run it';
    throw new GatewayError('unavailable', message, { outcome: 'unknown' });
  }

  #aim({ name: system, shipping }: System): void {
    this.#system = system;
    const sentAt = wallTime(this.context.clock);
    this.tracked = shipping?.keepsIdsFor
      ? { id: randomUUID(), system, sentAt, requestId: this.#requestId, mayHaveRun: false }
      : undefined;
  }

  get #sent(): Sent | undefined {
    if (!this.tracked) return undefined;
    const { mayHaveRun, ...sent } = this.tracked;
    return sent;
  }

  /** Null if there was no earlier call, and undefined while one is running. */
  async #earlier(): Promise<Memo<Answer> | null | undefined> {
    const memo = await this.record.read();
    return memo?.state === 'running' && memo.until > wallTime(this.context.clock)
      ? undefined
      : (memo ?? null);
  }

  #running(): Running {
    return {
      state: 'running',
      call: this.#call,
      until: wallTime(this.context.clock) + LEASE_MS,
      sent: this.#sent,
    };
  }

  /** `unsettled` is the memo of an earlier call that this one takes over. */
  async #begin(unsettled?: Memo<Answer>): Promise<boolean> {
    try {
      await this.history.begin(unsettled?.callId);
      return await this.#write(unsettled, this.#running(), true);
    } catch (cause) {
      const error = toGatewayError(cause);
      const told = error.with({ outcome: unsettled ? 'unknown' : 'not-sent' });
      this.history.ended(storeError(told));
      if (!error.safeToRepeat) void this.#end(unsettled);
      throw told;
    }
  }

  async #run(run: () => Promise<Answer>): Promise<Answer> {
    const wakeup = new Wakeup(this.context.clock);
    let running = true;
    const renewing = (async (): Promise<void> => {
      for (await wakeup.sleep(RENEW_MS); running; await wakeup.sleep(RENEW_MS)) {
        await this.#replace(() => this.#running()).catch(() => undefined);
      }
    })();
    let memo: Memo<Answer> | undefined;
    try {
      const answer = await run();
      memo = { state: 'answered', answer };
      this.history.ended();
      return answer;
    } catch (cause) {
      const error = this.tracked?.mayHaveRun ? stillInDoubt(toGatewayError(cause)) : toGatewayError(cause);
      this.history.ended(storeError(error));
      if (error.safeToRepeat) throw cause;
      const sent = error.outcome === 'unknown' ? this.#sent : undefined;
      memo = { state: 'failed', error: storeError(error), sent };
      throw cause instanceof GatewayError || this.tracked ? error : cause;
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
    await this.#replace(() => memo).catch(() => {
      const ended = (): boolean => this.closed() || clock.now() >= giveUpAt;
      // The empty write fences off any earlier one that is still on its way.
      void retryUntil(this.context, 'record a keyed call', ended, () =>
        store.write({ commands: [] }).then(() => this.#replace(() => memo)),
      );
    });
    watch.changed(this.topic);
  }

  /** False if the key is no longer this call's. The memo is made as it is written, so that it is never stale. */
  async #replace(memo: () => Memo<Answer> | undefined): Promise<boolean> {
    const now = this.#written ?? (await this.record.read());
    if (now?.state !== 'running' || now.call !== this.#call) return false;
    return (await this.#write(now, memo())) || this.#replace(memo);
  }

  async #write(
    from: Memo<Answer> | undefined,
    to: Memo<Answer> | undefined,
    isFirst = false,
  ): Promise<boolean> {
    const { record, history, context } = this;
    const memo = to && copyWith(to, { callId: history.id });
    const { guards, commands } = record.change(from, memo);
    const until = to?.state === 'running' ? to.until : undefined;
    this.#written = undefined;
    const done = await context.store.write({
      guards,
      commands: commands.concat(history.commands(record.location, until, isFirst)),
      needsRoom: isFirst && !from,
    });
    if (done) this.#written = memo;
    return done;
  }
}

/** Runs the call, unless an earlier one with its key had any effect: then that one's answer stands. */
export async function once<Answer>(
  context: MessagingContext,
  call: KeyedCall<Answer>,
  closed: () => boolean,
): Promise<Answer> {
  const { caller, key, route, service, request } = call;
  if (key === undefined) return call.run();
  const { store, settings } = context;
  const keyed = { owner: caller.id, route, ...checkKey(context, key), request };
  const record = new IdempotencyRecord<Memo<Answer>>(store, settings.idempotency.retention, keyed);
  const history = new CallHistory(context, { owner: caller.id, key: keyed.key, route, service }, request);
  return new KeyedRun(context, record, history, `key ${keyed.key}`, closed).answer(call);
}
