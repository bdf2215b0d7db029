import type { Conversation } from '../conversation/index.js';
import { soleUnit } from '../conversation/participant.js';
import { untilAborted } from '../core/abort.js';
import { isOperator, isViewer, type Caller } from '../core/caller.js';
import { wallTime } from '../core/env.js';
import { GatewayError, messageOf, toGatewayError } from '../core/errors.js';
import type { DataFlow } from '../core/flow.js';
import type { Allocate, Channel } from '../core/link.js';
import type { CommitOutcome } from '../core/participant.js';
import {
  answerResync,
  outcomeOfUnit,
  type Ending,
  type Resolution,
  type UnitOfWork,
  type UnitView,
} from '../syncpoint/index.js';
import { LoggedChannel } from '../syncpoint/stsn/logged-channel.js';
import type { Limits } from '../config/limits.js';
import type { UnitConversation } from './conversations/unit-conversation.js';
import { HandleTable } from '../core/handle-table.js';
import { requireUnitAccess } from '../security/scopes.js';
import type { System } from '../core/system.js';
import { withoutReason } from './schemas.js';
import { asResource, type HeldStarts } from './held-starts.js';
import { canPrepare, partnerOn, servesSeveral } from './partners.js';
import { RecoveryManager, type ManagerContext } from './recovery-manager.js';
import type { BeginRequest, SyncpointSettings } from './settings.js';

/** A unit of work that a caller has begun, until its syncpoint or rollback. */
interface OpenUnit {
  readonly id: string;
  readonly caller: Caller;
  readonly task: UnitOfWork;
  readonly conversations: UnitConversation[];
  ending?: Ending;
  join(starts: HeldStarts): void;
  logIrrevocable(sysid: string): Promise<void>;
}

export interface UnitOutcome {
  id: string;
  outcome: CommitOutcome;
  /** Why it did not commit. */
  reason?: string;
}

/** The gateway's units of work: those that callers begin, and those of back ends and bridges. */
export class Units {
  readonly #open: HandleTable<OpenUnit>;
  readonly #openIds = new Set<string>();
  readonly #recovery: RecoveryManager;
  #closing = false;

  constructor(
    private readonly context: ManagerContext,
    { limits, syncpoint }: { limits: Limits; syncpoint: SyncpointSettings },
  ) {
    const { conversations: limit, idleTimeout } = limits;
    const { env: clock, instances: home } = context;
    const abandon = (unit: OpenUnit): void => this.#expire(unit);
    this.#open = new HandleTable({
      noun: 'unit of work',
      clock,
      home,
      forward: true,
      limit,
      idleTimeout,
      abandon,
    });
    this.#recovery = new RecoveryManager(context, syncpoint);
  }

  /** Takes up what earlier processes have left. It does not fail for want of Redis. */
  async start(): Promise<void> {
    const { logs } = this.#recovery;
    for (const { name, link } of this.context.systems.all) {
      link.onChange(() => link.status().up || logs.own.lostContact(name));
    }
    await this.context.instances.join();
    await logs.review();
  }

  async begin(caller: Caller, policy: BeginRequest = {}): Promise<string> {
    requireUnitAccess(caller);
    return this.#open.open((id) => this.#begin(id, caller, policy));
  }

  async #begin(id: string, caller: Caller, policy: BeginRequest): Promise<string> {
    const { logs, outcomes } = this.#recovery;
    if (!logs.own.log) await logs.review();
    const coordinator = logs.own;
    const { log } = coordinator;
    if (!log) {
      const why = this.context.messageStore.context.store.health().reason ?? 'its log is not open yet';
      throw new GatewayError('unavailable', `no unit of work can begin: ${why}`);
    }
    const view: UnitView = { id, status: 'open', since: this.#now(), partners: [] };
    await outcomes.write({
      owner: caller.id,
      view,
      log: { name: log.name, epoch: log.epoch, recordsSends: true },
    });
    const task = coordinator.begin({
      id,
      owner: caller.id,
      policy,
      onEnd: (ending) => this.#ended(unit, ending),
    });
    const join = (starts: HeldStarts): void => this.#requireOpen(unit).task.join(asResource(starts));
    const logIrrevocable = (sysid: string): Promise<void> =>
      this.#requireOpen(unit).task.logIrrevocable(sysid);
    const unit: OpenUnit = { id, caller, task, conversations: [], join, logIrrevocable };
    this.#openIds.add(id);
    return this.#open.add(unit, caller, id);
  }

  find(id: string, caller: Caller): OpenUnit {
    return this.#open.find(id, caller);
  }

  syncpoint(id: string, caller: Caller): Promise<UnitOutcome> {
    return this.#end(id, caller, async (unit) => {
      const outcome = await unit.task.syncpoint();
      return { id, outcome, reason: outcome === 'committed' ? undefined : unit.ending?.reason };
    });
  }

  rollback(id: string, caller: Caller): Promise<UnitOutcome> {
    return this.#end(id, caller, async (unit) => {
      await unit.task.rollback();
      return { id, outcome: 'backed-out', reason: unit.ending?.reason };
    });
  }

  /** For its owner and for operators. */
  async status(id: string, caller: Caller): Promise<UnitView> {
    this.#open.checkIsHere(id);
    const open = this.#openIds.has(id);
    const known = await this.#recovery.find(id);
    if (!known || (known.owner !== caller.id && !isViewer(caller))) {
      throw new GatewayError('not-found', 'there is no such unit of work, or it ended too long ago');
    }
    const view = known.owner === caller.id || isOperator(caller) ? known.view : withoutReason(known.view);
    // A unit that has logged nothing looks like one that was lost.
    return open && view.status === 'backed-out' ? { ...view, status: 'open' } : view;
  }

  /** Also true of one that was open when its gateway died. */
  async backedOut(id: string): Promise<boolean> {
    return !this.#openIds.has(id) && (await this.#recovery.find(id))?.view.status === 'backed-out';
  }

  /** A synchronous call has agreed to the partner's syncpoint of this name. */
  agree(uow: string): void {
    this.#recovery.logs.own.agree(uow);
  }

  get recovery(): RecoveryManager {
    return this.#recovery;
  }

  /** This process's units of work that need attention. */
  troubled(): UnitView[] {
    return this.#recovery.troubled();
  }

  list(): Promise<UnitView[]> {
    return this.#recovery.list();
  }

  resolve(id: string, action: Resolution): Promise<UnitView> {
    return this.#recovery.resolve(id, action);
  }

  /** For a program that no caller holds. Whoever runs it calls `abandon` at its end. */
  task(): UnitOfWork {
    return this.#recovery.logs.own.begin();
  }

  /** A channel for a conversation that will be enlisted in the task. */
  async allocate(task: UnitOfWork, system: System, options: Allocate): Promise<Channel> {
    const { name, link } = system;
    task.checkRoom(system.rules.syncpoint === 'last-agent');
    const { sessions } = link.status();
    const mayWait = !options.noqueue || sessions.some(({ state }) => state === 'free');
    if (canPrepare(system) && !servesSeveral(system) && mayWait) {
      // The work can go on without the exchange of log names. If the link is down, the next error says more.
      const exchanged = this.#recovery.logs.own.exchangeLogNames({ sysid: name }).catch((error: unknown) => {
        if (link.status().up)
          this.context.logger.warn({ sysid: name }, `cannot exchange log names: ${messageOf(error)}`);
      });
      await untilAborted(exchanged, options.signal);
    }
    const recoverable = sessions.some((session) => session.recoverable);
    const channel = await link.allocate({ ...options, recoverable });
    const log = this.context.messageStore.partner(name).recovery.logOf(channel);
    return log ? new LoggedChannel(channel, log) : channel;
  }

  enlist(task: UnitOfWork, system: System, conversation: Conversation, channel?: Channel): void {
    const logged = channel instanceof LoggedChannel ? channel : undefined;
    task.enlist(conversation, partnerOn(system, conversation.session), logged);
  }

  /**
   * For a conversation in no unit of work. A partner that names its syncpoint will ask about it after a failure,
   * and would take our having no record for a backout. One that we begin leaves nobody in doubt.
   */
  logIfAsked(system: System, conversation: Conversation): void {
    const { participant } = conversation;
    const alone = soleUnit(participant);
    const syncpoint = async (): Promise<CommitOutcome> => {
      if (participant.uow === undefined) return alone.syncpoint();
      const task = this.task();
      this.enlist(task, system, conversation);
      return task.syncpoint().finally(() => {
        conversation.unit = unit;
        participant.beforePrepare = undefined;
      });
    };
    const unit = (conversation.unit = { ...alone, syncpoint });
  }

  /** Adds a caller's conversation. The unit may have ended while its session was waited for. */
  admit(unit: OpenUnit, system: System, conversation: UnitConversation, channel: Channel): void {
    this.enlist(this.#requireOpen(unit).task, system, conversation, channel);
    unit.conversations.push(conversation);
  }

  /** One of its conversations has ended. Those that went on after the syncpoint have no caller to roll back. */
  release(unit: OpenUnit): void {
    if (unit.ending && !unit.task.conversing) this.#abandon(unit);
  }

  /** Serves a conversation for whose first flow `isResync` holds. It never rejects. */
  answerResync(channel: Channel, first: DataFlow): Promise<void> {
    const { env, logger } = this.context;
    return answerResync(channel, first, env, (request) => this.#recovery.logs.answer(request)).catch(
      (error: unknown) =>
        logger.warn({ session: channel.session }, `cannot resynchronise: ${messageOf(error)}`),
    );
  }

  async close(): Promise<void> {
    this.#closing = true;
    this.#open.abandonAll();
    await this.#recovery.logs.close();
  }

  /** A repeat must not be told that nothing happened, or its caller would do the work again. */
  async #end(
    id: string,
    caller: Caller,
    end: (unit: OpenUnit) => Promise<UnitOutcome>,
  ): Promise<UnitOutcome> {
    try {
      return await this.#open.use(id, caller, end);
    } catch (error) {
      if (!(error instanceof GatewayError) || error.kind !== 'not-found') throw error;
      const known = await this.#recovery.find(id).catch((cause: unknown) => {
        throw toGatewayError(cause).with({ outcome: 'unknown' });
      });
      // The unit may have committed, and its outcome expired since.
      if (known?.owner !== caller.id) throw error.with({ outcome: 'unknown' });
      const { status, reason } = known.view;
      const why = reason === undefined ? '' : ` (${reason})`;
      throw new GatewayError('not-found', `the unit of work has ended, and its status is ${status}${why}`, {
        condition: error.condition,
        outcome: outcomeOfUnit(known.view),
      });
    }
  }

  #requireOpen(unit: OpenUnit): OpenUnit {
    if (!unit.ending) return unit;
    throw new GatewayError('conflict', 'the unit of work has ended', { condition: 'INVREQ', field: 'uow' });
  }

  #ended(unit: OpenUnit, ending: Ending): void {
    if (unit.ending) return;
    const { id, caller, conversations } = unit;
    unit.ending = ending;
    this.#open.remove(id);
    this.#openIds.delete(id);
    for (const conversation of conversations.splice(0)) conversation.leaveUnit();
    if (ending.outcome !== 'backed-out' || ending.logged) return;
    const view: UnitView = {
      id,
      status: 'backed-out',
      since: this.#now(),
      reason: ending.reason,
      partners: [],
    };
    // If the outcome cannot be stored, the unit still reads as backed out.
    this.#recovery.outcomes.write({ owner: caller.id, view }).catch(() => undefined);
  }

  /** Conversations time their own idleness, and a unit lasts as long as they do. */
  #expire(unit: OpenUnit): void {
    if (unit.task.conversing && !this.#closing) this.#open.add(unit, unit.caller, unit.id);
    else this.#abandon(unit);
  }

  #abandon({ id, task }: OpenUnit): void {
    task
      .abandon()
      .catch((error) => this.context.logger.warn({ uow: id }, `cannot roll back: ${messageOf(error)}`));
  }

  #now(): string {
    return new Date(wallTime(this.context.env)).toISOString();
  }
}
