// What is unsettled with one partner, and settling it all together: RECOVSTATUS, XLNSTATUS and UOWACTION.
import { z } from 'zod';
import type { Clock } from '../core/env.js';
import { messageOf } from '../core/errors.js';
import { isUp } from '../core/link.js';
import type { System } from '../core/system.js';
import { finishesIn } from '../core/waiting.js';
import type { Instances } from '../instances/index.js';
import type { Messaging } from '../messaging/index.js';
import type { Decider } from '../messaging/repairs.js';
import { decisionReason, resolution, resolvedSchema } from '../messaging/schemas.js';
import type { Resolution, UnitRecord } from '../syncpoint/index.js';
import { systemView, viewOf } from '../systems/connections.js';
import type { Systems } from '../systems/systems.js';
import { canPrepare, servesSeveral } from '../units/partners.js';
import type { Units } from '../units/units.js';

const UOWACTION = 'uowaction';
/** An inquiry is most needed when Redis or the partner is silent, so it does not wait long for either. */
const INQUIRY_MS = 2000;

export const connectionView = systemView.extend({
  recordformat: z.enum(['u', 'vb']).optional().describe('As it is configured'),
  recovstatus: z
    .enum(['recovdata', 'norecovdata', 'nrs', 'notapplic'])
    .optional()
    .describe(
      'Whether work is unsettled; nrs: none here, but the partner may have some. Absent while Redis does not answer',
    ),
  xlnstatus: z
    .enum(['xok', 'xnotdone', 'notapplic'])
    .describe('Whether log names have been exchanged, and agree'),
  unsettled: z
    .strictObject({ uows: z.int(), starts: z.int() })
    .optional()
    .describe('The units of work and starts that make it recovdata'),
});

export const uowActionRequest = z
  .strictObject({
    action: z
      .enum(['commit', 'backout', 'force', 'forget'])
      .optional()
      .describe(
        "For its units of work. force takes each unit's own in-doubt action, and forget is for those that are decided",
      ),
    starts: resolution.optional().describe('For its starts that are in doubt'),
    reason: decisionReason,
  })
  .refine(({ action, starts }) => action ?? starts, {
    path: ['action'],
    message: 'give action, starts or both',
  });

export const uowActionReply = z.strictObject({
  uows: resolvedSchema,
  starts: resolvedSchema,
  connection: connectionView,
});

export type ConnectionView = z.output<typeof connectionView>;
export type UowActionRequest = z.output<typeof uowActionRequest>;
export type UowActionReply = z.output<typeof uowActionReply>;
type Resolved = UowActionReply['uows'];
type UnitAction = NonNullable<UowActionRequest['action']>;

interface RecoveryParts {
  systems: Systems;
  units: Units;
  messaging: Messaging;
  instances: Instances;
  env: Clock;
}

function openLinks({ links, forgotten }: UnitRecord): UnitRecord['links'] {
  return forgotten ? [] : links.filter(({ settled }) => !settled);
}

/** Damage stays until the unit is forgotten, though every partner has been heard. */
function isUnsettled(record: UnitRecord, sysid: string): boolean {
  const links = record.damage && !record.forgotten ? record.links : openLinks(record);
  return links.some(({ partner }) => partner.sysid === sysid);
}

/** What the action means for this unit, or why it does not apply. Undefined if the unit needs nothing of it. */
function planFor(
  record: UnitRecord,
  sysid: string,
  action: UnitAction,
): Resolution | { why: string } | undefined {
  const others = openLinks(record).filter(({ partner }) => partner.sysid !== sysid);
  if (action === 'forget') {
    const waiting = others.find(({ heard }) => !heard);
    return waiting ? { why: `it is not settled with ${waiting.partner.sysid} either` } : action;
  }
  if (record.status !== 'indoubt') return undefined;
  const coordinator = others.find(({ role }) => role === 'coordinator');
  if (coordinator) return { why: `it waits for the decision of ${coordinator.partner.sysid}` };
  return action === 'force' ? record.policy.action : action;
}

/** Its callers must hold the `operator` scope. */
export class ConnectionRecovery {
  constructor(private readonly parts: RecoveryParts) {
    parts.instances.relay.serve(UOWACTION, ({ sysid, action }: { sysid: string; action: UnitAction }) =>
      this.#resolveOwn(sysid, action),
    );
  }

  async inquire(sysid: string): Promise<ConnectionView> {
    const { systems, units, env } = this.parts;
    const system = systems.get(sysid);
    const { name, link, settings } = system;
    const { own } = units.recovery.logs;
    const exchanges = canPrepare(system) && !servesSeveral(system);
    const soon = (work: Promise<unknown>): Promise<boolean> =>
      finishesIn(env, INQUIRY_MS, work).catch(() => false);
    // Log names are otherwise exchanged only for the first unit of work.
    if (exchanges && link.status().up) await soon(own.exchangeLogNames({ sysid: name }));
    const reading = Promise.all([units.recovery.records(), this.#unanswered(name)]);
    const [all, starts] = (await soon(reading)) ? await reading : [];
    const records = all?.filter((record) => isUnsettled(record, name)) ?? [];

    const current = own.logNameOf(name);
    const ofAnotherLog = records
      .flatMap(openLinks)
      .some(({ partner, logName = current }) => partner.sysid === name && logName !== current);
    const xlnstatus = !exchanges ? 'notapplic' : current === undefined || ofAnotherLog ? 'xnotdone' : 'xok';
    const view: ConnectionView = { ...viewOf(system), recordformat: settings.recordformat, xlnstatus };
    if (!starts) return view;
    const recovstatus = records.length + starts.length > 0 ? 'recovdata' : quietStatus(system, view);
    return { ...view, recovstatus, unsettled: { uows: records.length, starts: starts.length } };
  }

  async uowAction(
    name: string,
    { action, starts, reason }: UowActionRequest,
    decider?: Decider,
  ): Promise<UowActionReply> {
    const { systems, messaging } = this.parts;
    const sysid = systems.get(name).name;
    const none = { resolved: 0, skipped: [] };
    const ids = starts && (await this.#unanswered(sysid));
    return {
      uows: action ? await this.#resolveEverywhere(sysid, action) : none,
      starts: starts
        ? await messaging.repairs.resolveAll(starts, { ids, sysid }, { ...decider, reason })
        : none,
      connection: await this.inquire(sysid),
    };
  }

  async #unanswered(sysid: string): Promise<string[]> {
    const { store, starts } = this.parts.messaging.context;
    const entries = store.target ? await starts.entries(await starts.unanswered(), 'state') : [];
    return entries.filter(({ start }) => start.sysid === sysid).map(({ start }) => start.id);
  }

  async #resolveEverywhere(sysid: string, action: UnitAction): Promise<Resolved> {
    const { others, relay } = this.parts.instances;
    const theirs = others.map(({ id }) =>
      relay
        .ask<Resolved>(id, UOWACTION, { sysid, action })
        .catch((error: unknown) => ({ resolved: 0, skipped: [{ id, detail: messageOf(error) }] })),
    );
    const results = await Promise.all([this.#resolveOwn(sysid, action), ...theirs]);
    return {
      resolved: results.reduce((sum, { resolved }) => sum + resolved, 0),
      skipped: results.flatMap(({ skipped }) => skipped),
    };
  }

  async #resolveOwn(sysid: string, action: UnitAction): Promise<Resolved> {
    const result: Resolved = { resolved: 0, skipped: [] };
    for (const coordinator of this.parts.units.recovery.logs.all) {
      for (const record of coordinator.records().filter((each) => isUnsettled(each, sysid))) {
        const { id } = record;
        const plan = planFor(record, sysid, action);
        if (typeof plan === 'object') result.skipped.push({ id, detail: plan.why });
        if (typeof plan !== 'string') continue;
        await coordinator.resolve(id, plan).then(
          () => result.resolved++,
          (error: unknown) => result.skipped.push({ id, detail: messageOf(error) }),
        );
      }
    }
    return result;
  }
}

/** With nothing unsettled here. The partner is known to have nothing either only once it has been compared with. */
function quietStatus(
  system: System,
  { state, sessions, xlnstatus }: ConnectionView,
): ConnectionView['recovstatus'] {
  const logged =
    system.rules.settlesStarts === 'stsn' &&
    (system.settings.recoverableSessions > 0 || sessions.some(({ recoverable }) => recoverable));
  if (!logged && !canPrepare(system)) return 'notapplic';
  const restarted = sessions.every((session) => !session.recoverable || isUp(session.state));
  return state === 'up' && restarted && xlnstatus !== 'xnotdone' ? 'norecovdata' : 'nrs';
}
