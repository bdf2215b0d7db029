import { SENSE } from '../../codecs/sna/index.js';
import { TRUSTED } from '../core/caller.js';
import type { Clock } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import type { DataFlow, SyncLevel } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import type { Logger } from '../core/logger.js';
import type { UnitOfWork } from '../syncpoint/index.js';
import type { Messaging } from '../messaging/index.js';
import type { Limits } from '../config/limits.js';
import type { Monitor } from '../telemetry/monitor.js';
import type { Units } from '../units/units.js';
import type { System } from '../core/system.js';
import type { Systems } from '../systems/systems.js';
import { abendOf, Party, refusal, TaskAbend } from './party.js';

/** A partner that never stops sending must not fill our memory. */
export const LONGEST_MESSAGE = 64 * 1024 * 1024;

export interface TaskContext {
  systems: Systems;
  units: Units;
  messaging: Messaging;
  clock: Clock;
  logger: Logger;
  limits: Limits;
  monitor: Monitor;
}

/** What an attach runs: a back end or a bridge. */
export interface Program {
  /** As it is configured, for metrics; `transaction` may be the partner's choice. */
  readonly name: string;
  readonly transaction: string;
  /** APPC: the levels at which it can be attached. All, unless given. */
  readonly synclevels?: readonly SyncLevel[];
  run(task: Task): Promise<void>;
}

export interface PartnerOptions {
  /** Whether the conversation takes part in the task's syncpoints: `never`, `always`, or only when its partner asks. */
  syncpoints: 'always' | 'if-asked' | 'never';
  basic?: boolean;
  timeout?: number;
}

/** One run of a program: the conversation that attached it, those that it begins, and their unit of work. */
export class Task {
  readonly front: Party;
  readonly #unit: UnitOfWork;
  readonly #partners: Party[] = [];

  constructor(
    readonly context: TaskContext,
    system: System,
    channel: Channel,
    readonly first: DataFlow,
  ) {
    const { clock, limits, units } = context;
    this.front = new Party(system, channel, { clock, profile: { timeout: limits.idleTimeout } }, first);
    this.#unit = units.task();
    units.enlist(this.#unit, system, this.front.conversation, channel);
  }

  async allocate(system: System, { syncpoints, basic, timeout: wanted }: PartnerOptions): Promise<Party> {
    const { clock, limits, units, messaging } = this.context;
    const timeout = wanted ?? limits.timeout;
    const options = { deadline: clock.now() + timeout, user: system.users?.of(TRUSTED) };
    const channel = await (syncpoints === 'always'
      ? units.allocate(this.#unit, system, options)
      : system.link.allocate(options));
    const asynchronous = (taken: Channel, first: DataFlow): void =>
      void messaging.receive(system.name, taken, { first });
    const party = new Party(system, channel, { clock, profile: { timeout }, basic, asynchronous });
    this.#partners.push(party);
    if (syncpoints !== 'never') units.enlist(this.#unit, system, party.conversation, channel);
    return party;
  }

  /** Never rejects. What the program leaves uncommitted is backed out. */
  async run(program: Program): Promise<void> {
    const { logger, monitor } = this.context;
    const { conversation, system } = this.front;
    const { name, transaction, synclevels } = program;
    const facts = { sysid: system.name, session: conversation.session, transaction };
    try {
      const { synclevel } = conversation;
      if (synclevel !== undefined && synclevels?.includes(synclevel) === false) {
        throw refusal(
          SENSE.syncLevel,
          `Transaction ${transaction} does not support sync level ${synclevel}.`,
        );
      }
      await program.run(this);
      await conversation.finish();
      monitor.attached(system.name, name, 'ok');
    } catch (error) {
      const abend = abendOf(error, transaction);
      monitor.attached(system.name, name, abend.inDoubt ? 'indoubt' : 'failed');
      // The text may be a host's message that quotes its input.
      logger.warn(
        { ...facts, sense: abend.sense, reason: loggable(error) },
        'an attached transaction failed',
      );
      this.front.abend(abend);
      for (const party of this.#partners) {
        // The task's other partners are left in doubt only if they are waiting for our answer to a syncpoint.
        party.abend({
          ...abend,
          inDoubt: abend.inDoubt && party.conversation.participant.asked !== undefined,
        });
      }
    }
    await this.abandon();
  }

  async abandon(): Promise<void> {
    for (const { conversation } of this.#partners) conversation.abandon();
    await this.#unit.abandon().catch(() => undefined);
  }
}

export function loggable(error: unknown): string | undefined {
  const cause = error instanceof TaskAbend ? (error.cause ?? error.abend.text) : error;
  return cause instanceof GatewayError && cause.kind === 'host' ? cause.condition : messageOf(cause);
}
