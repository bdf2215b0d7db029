// Scripted programs: both ends of each of their conversations run here, with a real link between them.
import { z } from 'zod';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { acceptConversation, Conversation, isCommandName } from '../../conversation/index.js';
import { TRUSTED } from '../../core/caller.js';
import { toGatewayError } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import { silentLogger } from '../../core/logger.js';
import { MemoryLog } from '../../core/memory-log.js';
import { runCommand } from '../../units/conversations/json-commands.js';
import { systemRules } from '../../protocols/index.js';
import type { System } from '../../core/system.js';
import { problem } from '../../http/problem.js';
import { Coordinator, type UnitOfWork } from '../../syncpoint/index.js';
import { Mismatch, type Answer, type End, type Json } from './answers.js';
import { loopbackSettings, type LoopbackLink, type LoopbackLinks } from './loopback-links.js';
import type { Tap } from './tap.js';

export const scriptedAllocate = loopbackSettings.extend({
  partner: z.string(),
  basic: z.boolean().optional(),
  migration: z.boolean().optional(),
});

type ScriptedAllocate = z.output<typeof scriptedAllocate>;

interface Opened {
  conversation: Conversation;
  channel: Channel;
  system: System;
}

export class ScriptedEnd implements End {
  constructor(
    readonly loopback: LoopbackLink,
    readonly tap: Tap,
    /** At the back end, once the partner has transmitted something. */
    readonly opened: Promise<Opened>,
  ) {}

  async run(command: string, options: Json = {}): Promise<Answer> {
    const { conversation, system } = await this.opened;
    if (!isCommandName(command)) {
      conversation.abandon();
      return { failed: false, body: {} };
    }
    try {
      const body = await runCommand({ id: '', system, conversation }, command, options, TRUSTED);
      return { failed: false, body };
    } catch (error) {
      return { failed: true, body: problem(toGatewayError(error)).body as Json };
    }
  }
}

/** The programs of one fixture. */
export class Scenario {
  readonly #loopbacks: LoopbackLink[] = [];
  readonly #conversations: Conversation[] = [];
  readonly #coordinators: Coordinator[] = [];
  readonly #units = new Map<string, UnitOfWork>();

  constructor(
    private readonly pool: LoopbackLinks,
    private readonly timeout: number,
    private readonly page = codePage(37),
  ) {}

  /** The front end for `program`, and the back end for its partner. */
  async allocate(program: string, request: ScriptedAllocate): Promise<[ScriptedEnd, ScriptedEnd]> {
    const { partner, basic, migration, ...settings } = request;
    const { page, timeout, pool } = this;
    const loopback = pool.take(settings);
    this.#loopbacks.push(loopback);
    const { channel, attached } = await loopback.allocate(pool.env.now() + timeout);
    const { front: link } = await loopback.ends;
    const sessions = { sessions: 1, recoverableSessions: 0, localq: false };
    const system: System = {
      name: partner,
      ...systemRules(link.protocol, 'cics'),
      page,
      link,
      settings: sessions,
    };
    const common = { clock: pool.env, rules: system.rules, codePage: page, profile: { timeout } };
    const [frontUnit, backUnit] = [await this.#unitOf(program), await this.#unitOf(partner)];
    const enlist = (
      unit: UnitOfWork,
      sysid: string,
      channel: Channel,
      conversation: Conversation,
    ): Opened => {
      this.#conversations.push(conversation);
      unit.enlist(conversation, { sysid });
      return { conversation, channel, system };
    };
    const front = enlist(
      frontUnit,
      partner,
      channel,
      new Conversation(channel, { ...common, basic, migration }),
    );
    const back = attached.then(async (channel) =>
      enlist(backUnit, program, channel, await acceptConversation(channel, common)),
    );
    back.catch(() => undefined);
    return [
      new ScriptedEnd(loopback, loopback.taps.front, Promise.resolve(front)),
      new ScriptedEnd(loopback, loopback.taps.back, back),
    ];
  }

  checkReferee(): void {
    const [violation] = this.#loopbacks.flatMap(({ violations }) => violations);
    if (violation !== undefined) throw new Mismatch('the referee', 'no violation', violation);
  }

  async close(): Promise<void> {
    for (const conversation of this.#conversations) conversation.abandon();
    for (const coordinator of this.#coordinators) coordinator.close();
    for (const loopback of this.#loopbacks) await this.pool.giveBack(loopback);
  }

  /** Each program is a task in a system of its own, with its own log. */
  async #unitOf(program: string): Promise<UnitOfWork> {
    const known = this.#units.get(program);
    if (known) return known;
    const coordinator = new Coordinator({ log: new MemoryLog(), env: this.pool.env, logger: silentLogger });
    this.#coordinators.push(coordinator);
    await coordinator.open(program);
    const unit = coordinator.begin();
    this.#units.set(program, unit);
    return unit;
  }
}
