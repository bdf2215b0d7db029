// Finishes the units of work that no syncpoint is at work on: those that were shunted, those that an earlier
// process left, and every commit whose last agent has yet to be told that it may forget.
import { wallTime, type Env } from '../core/env.js';
import { messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { noteFailure } from '../core/retry.js';
import { Timer } from '../core/timer.js';
import { stateToSend, takeReply, takeRequest } from './compare-states.js';
import { ask, type Comparison, type Dialled, type WireState } from './exchange.js';
import type { Decision, Finisher, Partner } from './members.js';
import {
  backOutAlone,
  decide,
  decisionOf,
  hear,
  isFinished,
  type Forced,
  type UnitLink,
  type UnitRecord,
} from './record.js';
import type { LoggedUnit, UnitLog } from './unit-log.js';

const PASS_MS = 250;
const MOST_STATES = 1000;
const MOST_REMEMBERED = 100_000;

/** With `final`, STSN will never tell. */
export type StsnFinding = Decision | { reason: string; final?: true };

export interface RecoveryPorts {
  env: Pick<Env, 'now' | 'at' | 'random'>;
  logger: Logger;
  /** A channel to the partner, for a resynchronisation. */
  dial?(partner: Partner): Promise<Dialled>;
  /** What STSN has shown of an LU6.1 last agent, or else why that is not known. */
  stsn?(partner: Partner, branch: string, since: number): Promise<StsnFinding>;
  /** By the `kind` of what a resource has saved. */
  resources?: Readonly<Record<string, Finisher>>;
  /** Keeps the outcome of a unit that is about to leave the log. */
  archive?(record: UnitRecord): Promise<void>;
}

interface Question {
  unit: LoggedUnit;
  link: UnitLink;
  sent: WireState;
}

function remember(branches: Set<string>, branch: string): void {
  const [oldest] = branches.add(branch);
  if (branches.size > MOST_REMEMBERED && oldest !== undefined) branches.delete(oldest);
}

export class Recovery {
  /** Branches that we have called backed out, for want of a record. A program may still have their request. */
  readonly #disowned = new Set<string>();
  /** Branches that we have committed without a record, until their partner says that it knows. */
  readonly #agreed = new Set<string>();
  readonly #deadlines = new WeakMap<LoggedUnit, number>();
  readonly #busy = new Set<LoggedUnit | string>();
  readonly #reported = new WeakSet<LoggedUnit>();
  readonly #timer: Timer;

  constructor(
    readonly log: UnitLog,
    private readonly ports: RecoveryPorts,
  ) {
    this.#timer = new Timer(ports.env);
    for (const unit of log.units.values()) {
      const { record } = unit;
      if (record.damage) this.#reported.add(unit);
      if (record.status !== 'preparing') continue;
      backOutAlone(record, 'the process ended before the decision', wallTime(ports.env));
    }
    this.#schedule();
  }

  disowns(branch: string): boolean {
    return this.#disowned.has(branch);
  }

  agree(branch: string): void {
    remember(this.#agreed, branch);
  }

  /** The syncpoint is over, whatever it has left undone. */
  takeOver(unit: LoggedUnit): void {
    unit.live = false;
    const { id, status, reason } = unit.record;
    if (status === 'indoubt') this.ports.logger.warn({ uow: id, reason }, 'a unit of work is in doubt');
    this.#schedule();
  }

  /** Decides without the coordinator. The decision is checked against the coordinator's when that is heard. */
  force(unit: LoggedUnit, decision: Decision, by: Forced): void {
    const { record } = unit;
    decide(record, decision, wallTime(this.ports.env));
    record.forced = by;
    // Nobody will ever contradict the operator there.
    for (const link of record.links) link.settled ||= by === 'operator' && link.resync === 'none';
    this.ports.logger.warn({ uow: record.id, decision, by }, 'a unit of work was decided heuristically');
  }

  /** Answers the partner that began these branches. */
  async compare(states: readonly Comparison[]): Promise<Comparison[]> {
    const known = new Map<string, { unit: LoggedUnit; link: UnitLink }>();
    for (const unit of this.log.units.values()) {
      for (const link of unit.record.links)
        if (link.resync === 'await') known.set(link.branch, { unit, link });
    }
    const answer = async ({ branch, state }: Comparison): Promise<Comparison> => {
      const { unit, link } = known.get(branch) ?? {};
      if (!unit || !link) return { branch, state: this.#unknown(branch, state) };
      if (unit.live) return { branch, state: 'pending' };
      const reply = takeRequest(unit.record, link, state, wallTime(this.ports.env));
      await unit.save();
      return { branch, state: reply };
    };
    // Having no record means something only while the log is still ours.
    const [answers] = await Promise.all([Promise.all(states.map(answer)), this.log.confirm()]);
    return answers;
  }

  /** Does what the unit needs of this node, apart from comparing states. It never rejects. */
  async advance(unit: LoggedUnit): Promise<void> {
    await this.#alone(unit, async () => {
      const { record } = unit;
      await this.#readStsn(record);
      this.#applyPolicy(unit);
      const decision = decisionOf(record);
      if (!isFinished(record) || record.forced) await unit.save();
      this.#reportDamage(unit);
      if (decision) await this.#finishResources(record, decision);
      unit.stuck = undefined;
      if (!isFinished(record)) return;
      await this.ports.archive?.(record);
      await this.log.remove(unit);
    }).catch((error: unknown) => {
      unit.stuck = messageOf(error);
      this.#schedule();
    });
  }

  close(): void {
    this.log.ended = true;
    this.#timer.clear();
  }

  #unknown(branch: string, state: WireState): WireState {
    if (state === 'committed') this.#agreed.delete(branch);
    if (state === 'committed' || this.#agreed.has(branch)) return 'committed';
    remember(this.#disowned, branch);
    return 'reset';
  }

  #schedule(): void {
    if (this.#timer.isSet || this.log.ended || this.log.units.size === 0) return;
    this.#timer.after(PASS_MS, () => {
      if (!this.log.ended) this.#pass();
      this.#schedule();
    });
  }

  #pass(): void {
    const byPartner = new Map<string, Question[]>();
    for (const unit of this.log.units.values()) {
      if (unit.live) continue;
      void this.advance(unit);
      for (const link of unit.record.links) {
        const sent = link.resync === 'compare' && !link.settled && stateToSend(unit.record, link);
        if (!sent) continue;
        const key = JSON.stringify([link.partner, link.logName]);
        const questions = byPartner.get(key) ?? [];
        questions.push({ unit, link, sent });
        byPartner.set(key, questions);
      }
    }
    for (const [key, questions] of byPartner) {
      void this.#alone(key, async () => {
        while (questions.length > 0) await this.#resynchronise(questions.splice(0, MOST_STATES));
      });
    }
  }

  async #alone(subject: LoggedUnit | string, work: () => Promise<void>): Promise<void> {
    if (this.#busy.has(subject)) return;
    this.#busy.add(subject);
    await work().finally(() => this.#busy.delete(subject));
  }

  /** All of the questions are for one log of one partner. */
  async #resynchronise(questions: readonly Question[]): Promise<void> {
    const { env } = this.ports;
    const { partner, logName } = questions[0]?.link ?? {};
    if (!partner || !this.ports.dial) return;
    try {
      await Promise.all(questions.map(({ unit }) => unit.save()));
      const states = questions.map(({ link, sent }) => ({ branch: link.branch, state: sent }));
      const request = { logName: this.log.name, partnerLogName: logName, states };
      const reply = await ask(await this.ports.dial(partner), env, request);
      if (reply.refused) return this.#mismatch(questions, reply.logName);
      const replies = new Map(reply.states.map(({ branch, state }) => [branch, state]));
      for (const { unit, link, sent } of questions) {
        const state = replies.get(link.branch);
        if (state) takeReply(unit.record, link, { sent, reply: state }, wallTime(env));
      }
    } catch (error) {
      noteFailure({ clock: env, logger: this.ports.logger }, 'resynchronise units of work', error);
      const reason = `cannot resynchronise with ${partner.sysid}: ${messageOf(error)}`;
      for (const { unit } of questions) if (unit.troubled) unit.record.reason = reason;
    }
  }

  #mismatch(questions: readonly Question[], found: string): void {
    for (const { unit, link } of questions) {
      const { partner, logName = 'not known' } = link;
      if (link.heard) link.settled = true;
      else unit.record.reason = `${partner.sysid} has log ${found}, and the log of this work is ${logName}`;
    }
  }

  async #readStsn(record: UnitRecord): Promise<void> {
    const link = record.links.find(({ resync, settled }) => resync === 'stsn' && !settled);
    const found = link && (await this.ports.stsn?.(link.partner, link.branch, record.since));
    if (!found) return;
    if (typeof found === 'string') return hear(record, link, found, wallTime(this.ports.env));
    record.reason = found.reason;
    if (found.final) link.resync = 'none';
  }

  /** The stored time is read once, so that a later step of the clock cannot force a decision. */
  #overdue(unit: LoggedUnit): boolean {
    const { env } = this.ports;
    const { since, policy } = unit.record;
    const deadline =
      this.#deadlines.get(unit) ?? env.now() + policy.waittime - Math.max(0, wallTime(env) - since);
    this.#deadlines.set(unit, deadline);
    return policy.waittime > 0 && env.now() >= deadline;
  }

  #applyPolicy(unit: LoggedUnit): void {
    const { status, policy } = unit.record;
    if (status !== 'indoubt' || (policy.wait && !this.#overdue(unit))) return;
    this.force(
      unit,
      policy.action === 'commit' ? 'committed' : 'backed-out',
      policy.wait ? 'waittime' : 'wait',
    );
  }

  async #finishResources(record: UnitRecord, decision: Decision): Promise<void> {
    for (const { kind, keys } of record.resources) {
      const finish = this.ports.resources?.[kind];
      if (!finish) throw new Error(`nothing here can finish work of the kind ${kind}`);
      await finish(keys, decision);
    }
    record.resources = [];
  }

  #reportDamage(unit: LoggedUnit): void {
    const { id, damage } = unit.record;
    if (!damage || this.#reported.has(unit)) return;
    this.#reported.add(unit);
    this.ports.logger.error({ uow: id }, `heuristic damage: ${damage}`);
  }
}
