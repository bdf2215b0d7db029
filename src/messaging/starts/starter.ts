import { IdempotencyRecord } from '../../../queues/idempotency.js';
import { at, leaderOf, type Message, type StartGroup, type Stage } from '../../../queues/start-record.js';
import { checkNotAborted } from '../../core/abort.js';
import type { Caller } from '../../core/caller.js';
import { wallTime } from '../../core/env.js';
import { GatewayError, invreq, toGatewayError } from '../../core/errors.js';
import type { Participant } from '../../core/participant.js';
import { storeError } from '../../core/stored-error.js';
import { encodeRecords } from '../../config/records.js';
import { requireRawAccess } from '../../security/raw-access.js';
import type { Origin } from '../../core/shipping.js';
import type { MessagingContext } from '../context.js';
import { checkAllCanSend } from '../older-instance.js';
import { checkKey } from '../once.js';
import type { Partner } from '../partner.js';
import type { Accepted, StartRequest } from '../schemas.js';
import { markReplayed, type IdempotencyKey } from '../sent-key.js';
import { awaitOutcome, patienceOf } from './start-outcome.js';
import { buildStart, isDelayed } from './start-rules.js';
import { UnitStarts } from './unit-starts.js';
import { inDoubtAfterRestore } from './verdicts.js';

/** What a start needs of its unit of work. */
interface Unit {
  readonly id: string;
  join(participant: Participant): void;
  logIrrevocable(sysid: string): Promise<void>;
}

export interface StartOptions {
  idempotencyKey?: IdempotencyKey;
  /** The scope of the key. */
  route?: string;
  /** What the caller sent, if the start was made from that. A repeat of the key must send the same. */
  asked?: unknown;
  /** Finds the unit of work. A repeated start does not need it, and by then it may be over. */
  unit?: () => Unit;
  trace?: Record<string, string>;
  /** Passed on where the start travels as a command. */
  origin?: Origin;
  /** The service that makes the start, whose scope the caller has shown already. */
  service?: string;
  /** The job on lu61-starts that asks for it. */
  job?: string;
  /** The value of the service's `correlate` field. */
  correlation?: string;
  signal?: AbortSignal;
}

interface Memo extends Accepted {
  awaited?: boolean;
}

/** One request on its way to becoming a start. */
interface Draft {
  message: Message;
  partner: Partner;
  localq: boolean;
  job?: string;
  key?: IdempotencyRecord<Memo>;
  signal?: AbortSignal;
}

function startGroupOf(message: Message, stage: Stage): StartGroup {
  return { messages: [message], state: { stage, attempts: 0 } };
}

/** START: accepts a start, which is then the outbox's. */
export class Starter {
  readonly #units = new WeakMap<Unit, UnitStarts>();

  constructor(
    private readonly context: MessagingContext,
    private readonly partnerOf: (sysid: string) => Partner,
  ) {}

  /** The key is looked up first, since whatever refuses a repeat may have changed after the first request. */
  async start(caller: Caller, given: StartRequest, options: StartOptions = {}): Promise<Accepted> {
    const { clock, store, settings } = this.context;
    const { idempotencyKey, route = 'starts', asked, unit, job, signal, ...origin } = options;
    const checked = idempotencyKey === undefined ? undefined : checkKey(this.context, idempotencyKey);
    const key =
      checked === undefined
        ? undefined
        : new IdempotencyRecord<Memo>(store, settings.idempotency.retention, {
            owner: caller.id,
            route,
            ...checked,
            ...(asked === undefined
              ? { request: given }
              : { request: asked, work: given.shipped ? undefined : given }),
          });

    // It goes round again only if its key or its made-up terminal was taken meanwhile.
    for (;;) {
      const earlier = key && (await key.read());
      if (earlier) {
        markReplayed(idempotencyKey);
        return this.#answer(earlier, { key, signal }, () => this.#resolve(given).partner);
      }
      checkNotAborted(signal);
      const { request, partner, localq } = this.#resolve(given);
      const { system } = partner;
      const records = request.records.every((record) => typeof record === 'string')
        ? encodeRecords(request.records, request.encoding, system.page)
        : request.records;
      if (origin.service === undefined) {
        requireRawAccess(caller, system, { resource: request.termid, fmh: request.fmh }, records);
      }
      const message = buildStart(request, records, system, {
        now: wallTime(clock),
        ...origin,
        owner: caller.id,
        user: system.users?.of(caller),
        // A job without a key of its own gets one from the gateway, which nobody would look for.
        key: route === 'job' ? undefined : checked?.key,
      });
      if (unit && message.start.shipped)
        throw invreq(
          'uow',
          `${system.name} commits each request by itself, so it cannot join a unit of work`,
        );
      checkAllCanSend(this.context, message.start);
      const draft = { message, partner, localq, job, key, signal };
      const memo = await (unit ? this.#inUnit(draft, unit()) : this.#queue(draft));
      if (memo) return this.#answer(memo, draft, () => partner);
    }
  }

  async #answer(
    memo: Memo,
    { key, signal }: Pick<Draft, 'key' | 'signal'>,
    findPartner: () => Partner,
  ): Promise<Accepted> {
    const { id, status, awaited } = memo;
    if ('state' in memo) {
      const message = 'this idempotency key was used for a call, before the service became a start';
      throw new GatewayError('conflict', message, { outcome: 'unknown' });
    }
    if (!awaited) return { id, status };
    let partner: Partner;
    try {
      partner = findPartner();
    } catch (error) {
      throw toGatewayError(error).with({ outcome: 'unknown', extra: { id } });
    }
    return awaitOutcome(this.context, partner, id, signal).catch((error: unknown) =>
      this.#fail({ key }, memo, error),
    );
  }

  /** Applies the remote definition of a transaction. */
  #resolve(request: StartRequest): { request: StartRequest; partner: Partner; localq: boolean } {
    if (request.sysid !== undefined) {
      const partner = this.partnerOf(request.sysid);
      return { request, partner, localq: partner.system.settings.localq };
    }
    const { transactions } = this.context.settings;
    const name = request.transid?.toUpperCase();
    if (name === undefined)
      throw invreq('sysid', 'a START needs SYSID, or the TRANSID of a remote transaction');
    const definition = transactions[name];
    if (!definition) {
      const message = `transid: there is no remote transaction ${name}; define it, or give a sysid`;
      throw new GatewayError('not-found', message, { condition: 'TRANSIDERR', field: 'transid' });
    }
    const partner = this.partnerOf(definition.remotesystem);
    const { remotename: transid = name, localq = partner.system.settings.localq } = definition;
    return { request: { ...request, transid }, partner, localq };
  }

  #admit<Result>(
    { message: { start }, partner, localq }: Draft,
    store: () => Promise<Result>,
  ): Promise<Result> {
    return isDelayed(start) || (start.nocheck && localq) ? store() : partner.admit(store);
  }

  /** The start and its key are one write. */
  async #store(
    { key, job }: Draft,
    startGroup: StartGroup,
    status: 'held' | 'queued' | 'indoubt',
  ): Promise<Memo | undefined> {
    const { id, awaited } = leaderOf(startGroup);
    const memo = { id, status, awaited };
    const { starts, guard } = this.context;
    const stored = await starts.add(startGroup, guard.admit(id, job, status, key?.change(undefined, memo)));
    if (stored) this.context.monitor?.accepted(leaderOf(startGroup));
    return stored ? memo : undefined;
  }

  /** `carry` may send the start at once, before the system's `StartSender` takes it from the queue. */
  async #queue(draft: Draft, carry?: (startGroup: StartGroup) => Promise<void>): Promise<Memo | undefined> {
    const { message, partner } = draft;
    const awaited = !message.start.nocheck && !isDelayed(message.start);
    // A caller that waits goes before the backlog.
    const start = awaited ? { ...message.start, awaited, due: 0 } : message.start;
    const startGroup = startGroupOf({ ...message, start }, { status: 'queued', due: start.due });
    const doubt = draft.job && (await this.context.guard.doubtAbout(draft.job));
    if (doubt)
      return this.#store(draft, { ...startGroup, state: inDoubtAfterRestore(startGroup, doubt) }, 'indoubt');
    const done = carry && partner.sender.reserve(start.id);
    try {
      const store = (): Promise<Memo | undefined> => this.#store(draft, startGroup, 'queued');
      const memo = await (carry ? store() : this.#admit(draft, store));
      if (memo && carry) await carry(startGroup);
      return memo;
    } finally {
      done?.();
      partner.sender.wake();
    }
  }

  #inUnit(draft: Draft, unit: Unit): Promise<Memo | undefined> {
    const starts = this.#units.get(unit) ?? new UnitStarts(this.context, unit.id);
    if (!this.#units.has(unit)) unit.join(starts);
    this.#units.set(unit, starts);
    // A request with the same idempotency key may already be in this unit of work.
    return starts.inTurn(async () => (await draft.key?.read()) ?? this.#hold(draft, starts, unit));
  }

  async #hold(draft: Draft, unit: UnitStarts, whole: Unit): Promise<Memo | undefined> {
    const { message, partner, signal } = draft;
    const { start } = message;
    checkNotAborted(signal);
    const leg = unit.legFor(partner, start.user);
    const apart = isDelayed(start) || start.order !== undefined || start.mode === 'send-last';
    if (start.protect && !start.nocheck && start.order !== undefined && !isDelayed(start)) {
      throw invreq(
        'orderingKey',
        'a protected start that waits for its turn cannot be checked before its syncpoint',
      );
    }
    if (!leg.isOpen) await this.#admit(draft, () => Promise.resolve());
    if (!start.protect) {
      await whole.logIrrevocable(partner.sysid).catch((error: unknown) => {
        throw toGatewayError(error).with({ outcome: 'not-sent' });
      });
    }
    await leg.flush();
    if (!start.protect && apart) return this.#queue(draft);
    if (!start.protect && !start.nocheck)
      return this.#queue(draft, (startGroup) => leg.carry(startGroup, 'more'));

    const startGroup = startGroupOf(message, unit.held);
    const memo = await this.#store(draft, startGroup, 'held').catch((error: unknown) => {
      // Its key may now answer 202 for a start that the unit does not know, so the unit must not commit.
      if (!toGatewayError(error).safeToRepeat) unit.doom(start.id);
      throw error;
    });
    if (!memo) return undefined;
    if (apart) unit.holdApart(start, partner);
    else if (start.nocheck) leg.defer(startGroup);
    else {
      await leg.check(startGroup, patienceOf(this.context, partner), signal).catch(async (cause: unknown) => {
        const error = storeError(toGatewayError(cause));
        const to = at(startGroup.state, { status: 'failed', deadLetter: false }, { error });
        await this.context.starts.move([{ startGroup, to }]).catch(() => undefined);
        return this.#fail(draft, memo, cause);
      });
    }
    // Only ISC defers a start. The queue sends it if the bracket fails, so a failure here changes nothing for the caller.
    if (partner.system.rules.transfer === 'messages') await leg.flush().catch(() => undefined);
    return memo;
  }

  /** A start that had no effect gives its key back. */
  async #fail({ key }: Pick<Draft, 'key'>, memo: Memo, error: unknown): Promise<never> {
    if (key && toGatewayError(error).safeToRepeat) {
      await this.context.store.write(key.change(memo, undefined)).catch(() => undefined);
    }
    throw error;
  }
}
