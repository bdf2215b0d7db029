// The gateway's coordinators on Redis, and all that can be asked about a unit of work once its caller has let go.
import { KEY } from '../../queues/keys.js';
import { RedisLog } from '../../queues/redis-log.js';
import { wallTime, type Env } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import {
  backoutReason,
  Coordinator,
  isRoutine,
  recordsIn,
  viewOf,
  type Resolution,
  type UnitRecord,
  type UnitView,
} from '../syncpoint/index.js';
import type { MessageStore } from '../messaging/message-store.js';
import type { Instances } from '../instances/index.js';
import type { Systems } from '../systems/systems.js';
import { finishStarts, STARTS } from './held-starts.js';
import { logKey, Logs } from './logs.js';
import { Outcomes } from '../messaging/unit-outcomes.js';
import { dial } from './partners.js';
import type { SyncpointSettings } from './settings.js';
import { readVerdict } from '../messaging/unit-verdicts.js';

export interface ManagerContext {
  systems: Systems;
  messageStore: MessageStore;
  env: Env;
  logger: Logger;
  instances: Instances;
}

interface Known {
  owner?: string;
  view: UnitView;
}

/** Another gateway's units are known only from its log, where a syncpoint under way looks like one in doubt. */
const UNDER_WAY_MS = 5000;

export class RecoveryManager {
  readonly logs: Logs;
  readonly outcomes: Outcomes;
  readonly #log: RedisLog;

  constructor(
    private readonly context: ManagerContext,
    { retention, ...policy }: SyncpointSettings,
  ) {
    const { systems, messageStore, env, logger, instances } = context;
    const { store, starts, guard } = messageStore.context;
    const log = (this.#log = new RedisLog(store));
    this.outcomes = new Outcomes(store, retention);
    const newCoordinator = (): Coordinator =>
      new Coordinator({
        log,
        env,
        logger,
        policy,
        dial: async (partner) => dial(systems.get(partner.sysid), partner, env),
        stsn: ({ sysid, session = '' }, branch, since) =>
          readVerdict(store, messageStore.partner(sysid).recovery, session, branch, wallTime(env) - since),
        // After a restore they are put in doubt first, and then no decision moves them.
        resources: {
          [STARTS]: (ids, decision) => guard.checked().then(() => finishStarts(starts)(ids, decision)),
        },
        archive: async (record) => {
          const { owner } = record;
          const view = viewOf(record);
          if (owner !== undefined && !(await this.#doubtAbout(view)))
            await this.outcomes.write({ owner, view });
        },
      });
    this.logs = new Logs({ store, env, logger, instances, newCoordinator });
  }

  troubled(): UnitView[] {
    return this.logs.all.flatMap((coordinator) => coordinator.troubled()).map(viewOf);
  }

  /** The unfinished units of this gateway and of the others, oldest first. */
  async list(): Promise<UnitView[]> {
    const before = wallTime(this.context.env) - UNDER_WAY_MS;
    const stuck = (record: UnitRecord): boolean =>
      record.status !== 'preparing' &&
      !isRoutine(record) &&
      (!!(record.reason ?? record.damage) || record.since < before);
    const views = [...(await this.#elsewhere()).filter(stuck).map(viewOf), ...this.troubled()];
    return views.sort((a, b) => a.since.localeCompare(b.since));
  }

  /** Every unit in this gateway's logs and in the others'. */
  async records(): Promise<UnitRecord[]> {
    return [...(await this.#elsewhere()), ...this.logs.all.flatMap((coordinator) => coordinator.records())];
  }

  /** For a unit that is not open in this process. */
  async find(id: string): Promise<Known | undefined> {
    const known = await this.#lookUp(id);
    return known && ((await this.#doubtAbout(known.view)) ?? known);
  }

  /** After a restore, a unit that the log shows as backed out may have committed and been forgotten since. */
  async #doubtAbout({ id, status, forced }: UnitView): Promise<Known | undefined> {
    const { messageStore, instances } = this.context;
    const begunHere = id.startsWith(instances.id);
    if (status !== 'backed-out' || forced || begunHere) return undefined;
    await messageStore.context.guard.checked();
    const memo = await this.outcomes.read(id);
    return memo?.restored && memo;
  }

  async #lookUp(id: string): Promise<Known | undefined> {
    const found = (record?: UnitRecord) => record && { owner: record.owner, view: viewOf(record) };
    const here = (): UnitRecord | undefined =>
      this.logs.all.flatMap((each) => (each.log && each.find(id)) ?? [])[0];
    if (here()) return found(here());
    const memo = await this.outcomes.read(id);
    if (memo && !memo.log) return memo;
    // In this order: once its holder is fenced off, a unit is in the log or has its outcome kept, or never will.
    const { store } = this.context.messageStore.context;
    const epoch =
      memo?.log && (await store.call((redis) => redis.get(KEY.epoch(logKey(memo.log?.name ?? '')))));
    const record = (await this.#elsewhere()).find((each) => each.id === id) ?? here();
    if (record || !memo?.log) return found(record);
    const latest = await this.outcomes.read(id);
    if (!latest?.log) return latest;
    const over = Number(epoch) !== latest.log.epoch || this.logs.holderOf(latest.log.name) !== undefined;
    const reason = latest.log.recordsSends
      ? undefined
      : backoutReason(['a partner on LU6.1, if it had one,']);
    return over ? { ...latest, view: { ...latest.view, status: 'backed-out', reason } } : latest;
  }

  async resolve(id: string, action: Resolution): Promise<UnitView> {
    const coordinator = this.logs.all.find((each) => each.log && each.find(id));
    if (coordinator) return viewOf(await coordinator.resolve(id, action));
    const known = await this.find(id);
    if (!known) throw new GatewayError('not-found', `there is no unit of work ${id}`);
    const { log } = (await this.#elsewhere()).find((record) => record.id === id) ?? {};
    if (log !== undefined) {
      await this.logs.passOn(log);
      throw new GatewayError(
        'unavailable',
        `unit of work ${id} is being taken over from a gateway that has gone`,
      );
    }
    const message = `unit of work ${id} is ${known.view.status}, and needs no resolving`;
    throw new GatewayError('conflict', message, { condition: 'INVREQ' });
  }

  async #elsewhere(): Promise<(UnitRecord & { log: string })[]> {
    const names = (await this.logs.names()).filter((name) => !this.logs.holderOf(name));
    const read = async (log: string): Promise<(UnitRecord & { log: string })[]> =>
      recordsIn(await this.#log.read(logKey(log))).map((record) => ({ ...record, log }));
    return (await Promise.all(names.map(read))).flat();
  }
}
