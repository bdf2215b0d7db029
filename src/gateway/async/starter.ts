import { IdempotencyRecord } from '../../../queues/idempotency.js';
import { at, leaderOf, type Message, type Shipment, type Stage } from '../../../queues/start-record.js';
import type { Caller } from '../../core/caller.js';
import { wallTime } from '../../core/env.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { Participant } from '../../core/participant.js';
import { storeError } from '../../core/stored-error.js';
import { encodeRecords } from '../records.js';
import { requireRawAccess } from '../security/raw-access.js';
import type { AsyncContext } from './context.js';
import { checkKey } from './once.js';
import type { Partner } from './partner.js';
import type { Accepted, StartRequest } from './schemas.js';
import { awaitOutcome, patienceOf } from './start-outcome.js';
import { buildStart, invreq, isDelayed } from './start-rules.js';
import { UnitStarts } from './unit-starts.js';
import { inDoubtAfterRestore } from './verdicts.js';

/** A unit of work, as far as its starts go. */
interface Unit {
  readonly id: string;
  join(participant: Participant): void;
  logIrrevocable(sysid: string): Promise<void>;
}

export interface StartOptions {
  idempotencyKey?: string;
  /** The scope of the key. */
  route?: string;
  /** Finds the unit of work. A repeated start does not need it, and by then it may be over. */
  unit?: () => Unit;
  trace?: Record<string, string>;
  /** The service that makes the start, whose scope the caller has shown already. */
  service?: string;
  /** The job on lu61-starts that asks for it. */
  job?: string;
  /** The value of the service's `correlate` field. */
  correlation?: string;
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
}

function shipmentOf(message: Message, stage: Stage): Shipment {
  return { messages: [message], state: { stage, attempts: 0 } };
}

/** START: accepts a start, which is then the outbox's. */
export class Starter {
  readonly #units = new WeakMap<Unit, UnitStarts>();

  constructor(
    private readonly context: AsyncContext,
    private readonly partnerOf: (sysid: string) => Partner,
  ) {}

  async start(caller: Caller, given: StartRequest, options: StartOptions = {}): Promise<Accepted> {
    const { clock, store, settings } = this.context;
    const { request, partner, localq } = this.#resolve(given);
    const { system } = partner;
    const records = request.records.every((record) => typeof record === 'string')
      ? encodeRecords(request.records, request.encoding, system.page)
      : request.records;
    const { idempotencyKey, route = 'starts', unit, job, ...origin } = options;
    if (origin.service === undefined) {
      requireRawAccess(caller, system, { resource: request.termid, fmh: request.fmh }, records);
    }
    const key =
      idempotencyKey === undefined
        ? undefined
        : new IdempotencyRecord<Memo>(store, settings.idempotency.retention, {
            owner: caller.id,
            route,
            key: checkKey(idempotencyKey),
            request: given,
          });

    // It goes round again only if its key or its made-up terminal was taken meanwhile.
    for (;;) {
      const message = buildStart(request, records, system, {
        ...origin,
        owner: caller.id,
        now: wallTime(clock),
      });
      const draft = { message, partner, localq, job, key };
      const memo =
        (key && (await key.read())) ?? (await (unit ? this.#inUnit(draft, unit()) : this.#queue(draft)));
      if (!memo) continue;
      if (!memo.awaited) return { id: memo.id, status: memo.status };
      return awaitOutcome(this.context, partner, memo.id).catch((error: unknown) =>
        this.#fail(draft, memo, error),
      );
    }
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

  async #admit({ message: { start }, partner, localq }: Draft): Promise<void> {
    if (!isDelayed(start) && !(start.nocheck && localq)) await partner.admit();
  }

  /** The start and its key are one write. */
  async #store(
    { key, job }: Draft,
    shipment: Shipment,
    status: 'held' | 'queued' | 'indoubt',
  ): Promise<Memo | undefined> {
    const { id, awaited } = leaderOf(shipment);
    const memo = { id, status, awaited };
    const { starts, guard } = this.context;
    const stored = await starts.add(shipment, guard.admit(id, job, status, key?.change(undefined, memo)));
    if (stored) this.context.monitor?.accepted(leaderOf(shipment));
    return stored ? memo : undefined;
  }

  /** `carry` may send it before the courier does. */
  async #queue(draft: Draft, carry?: (shipment: Shipment) => Promise<void>): Promise<Memo | undefined> {
    const { message, partner } = draft;
    const doubt = draft.job && (await this.context.guard.doubtAbout(draft.job));
    if (doubt) {
      const fresh = shipmentOf(message, { status: 'queued', due: message.start.due });
      return this.#store(draft, { ...fresh, state: inDoubtAfterRestore(fresh, doubt) }, 'indoubt');
    }
    if (!carry) await this.#admit(draft);
    const awaited = !message.start.nocheck && !isDelayed(message.start);
    // A caller that waits goes before the backlog.
    const start = awaited ? { ...message.start, awaited, due: 0 } : message.start;
    const shipment = shipmentOf({ ...message, start }, { status: 'queued', due: start.due });
    const done = carry && partner.courier.reserve(start.id);
    try {
      const memo = await this.#store(draft, shipment, 'queued');
      if (memo && carry) await carry(shipment);
      return memo;
    } finally {
      done?.();
      partner.courier.wake();
    }
  }

  #inUnit(draft: Draft, unit: Unit): Promise<Memo | undefined> {
    const starts = this.#units.get(unit) ?? new UnitStarts(this.context, unit.id);
    if (!this.#units.has(unit)) unit.join(starts);
    this.#units.set(unit, starts);
    // Its twin may have been ahead of it in the same unit.
    return starts.inTurn(async () => (await draft.key?.read()) ?? this.#hold(draft, starts, unit));
  }

  async #hold(draft: Draft, unit: UnitStarts, whole: Unit): Promise<Memo | undefined> {
    const { message, partner } = draft;
    const { start } = message;
    const leg = unit.legFor(partner);
    const apart = isDelayed(start) || start.order !== undefined || start.mode === 'send-last';
    if (start.protect && !start.nocheck && start.order !== undefined && !isDelayed(start)) {
      throw invreq(
        'orderingKey',
        'a protected start that waits for its turn cannot be checked before its syncpoint',
      );
    }
    if (!leg.isOpen) await this.#admit(draft);
    if (!start.protect) {
      await whole.logIrrevocable(partner.sysid).catch((error: unknown) => {
        throw toGatewayError(error).with({ outcome: 'not-sent' });
      });
    }
    await leg.flush();
    if (!start.protect && apart) return this.#queue(draft);
    if (!start.protect && !start.nocheck)
      return this.#queue(draft, (shipment) => leg.carry(shipment, 'more'));

    const shipment = shipmentOf(message, unit.held);
    const memo = await this.#store(draft, shipment, 'held').catch((error: unknown) => {
      // Its key may now answer 202 for a start that the unit does not know, so the unit must not commit.
      if (!toGatewayError(error).safeToRepeat) unit.doom(start.id);
      throw error;
    });
    if (!memo) return undefined;
    if (apart) unit.holdApart(start, partner);
    else if (start.nocheck) leg.defer(shipment);
    else {
      await leg.check(shipment, patienceOf(this.context, partner)).catch(async (cause: unknown) => {
        const error = storeError(toGatewayError(cause));
        const to = at(shipment.state, { status: 'failed', deadLetter: false }, { error });
        await this.context.starts.move([{ shipment, to }]).catch(() => undefined);
        return this.#fail(draft, memo, cause);
      });
    }
    // Only ISC defers a start. Its bracket is a short cut, so a failure here changes nothing for the caller.
    if (partner.system.link.protocol === 'mro') await leg.flush().catch(() => undefined);
    return memo;
  }

  /** A start that had no effect gives its key back. */
  async #fail({ key }: Draft, memo: Memo, error: unknown): Promise<never> {
    if (key && toGatewayError(error).safeToRepeat) {
      await this.context.store.write(key.change(memo, undefined)).catch(() => undefined);
    }
    throw error;
  }
}
