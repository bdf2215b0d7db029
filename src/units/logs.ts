// Every running gateway holds one log of units of work, and a register in Redis says whose each log is. The log
// of a gateway that has gone is held by another until it is empty, or becomes the own log of one that starts.
import { KEY } from '../../queues/keys.js';
import type { Store } from '../../queues/store.js';
import type { Env } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { noteFailure } from '../core/retry.js';
import { Timer } from '../core/timer.js';
import { newLogName, type Coordinator, type ResyncMessage } from '../syncpoint/index.js';
import type { Instances } from '../instances/index.js';

const REVIEW_MS = 1000;
/** The holder of a log that is empty and nobody's. */
const NOBODY = '';
/** The holder of a log that has units, and is for any gateway to take. */
const GIVEN_UP = 'given-up';

interface LogsContext {
  store: Store;
  env: Env;
  logger: Logger;
  instances: Instances;
  newCoordinator(): Coordinator;
}

export function logKey(name: string): string {
  return `units:${name}`;
}

export class Logs {
  /** For new units of work. It is not open until Redis has answered. */
  own: Coordinator;
  readonly #adopted = new Map<string, Coordinator>();
  /** Logs that a partner has asked for. */
  readonly #wanted = new Set<string>();
  #register: Record<string, string> = {};
  #reviewing?: Promise<void>;
  readonly #timer: Timer;
  #ownOpened = false;
  #closed = false;

  constructor(private readonly context: LogsContext) {
    this.own = context.newCoordinator();
    this.#timer = new Timer(context.env);
  }

  get all(): Coordinator[] {
    return [this.own, ...this.#adopted.values()];
  }

  /** Takes the logs that are due to this process, and does so again every second. It never rejects. */
  review(): Promise<void> {
    const { env, store, logger } = this.context;
    if (this.#closed || !store.target) return Promise.resolve();
    return (this.#reviewing ??= this.#review()
      .catch((error: unknown) =>
        noteFailure({ clock: env, logger }, 'review the logs of units of work', error),
      )
      .then(() => {
        this.#reviewing = undefined;
        if (!this.#closed) this.#timer.after(REVIEW_MS, () => void this.review());
      }));
  }

  /** The names of all logs, with those of other processes. */
  async names(): Promise<string[]> {
    return Object.keys(await this.#readRegister());
  }

  /** Throws the error that passes a request on to the gateway that holds this log, if that one runs. */
  async passOn(name: string): Promise<void> {
    const holder = (await this.#readRegister())[name] ?? NOBODY;
    this.context.instances.checkIsOurs(holder, 'this unit of work', true);
  }

  holderOf(name: string): Coordinator | undefined {
    return this.all.find(({ log }) => log?.name === name);
  }

  /** Only the log that took part can say that a unit of which it has no record was backed out. */
  async answer(request: ResyncMessage): Promise<ResyncMessage> {
    const { partnerLogName, states } = request;
    const names = partnerLogName === undefined && states.length > 0 ? await this.names() : [];
    if (names.length > 1) return { logName: this.own.log?.name ?? '', refused: true, states: [] };
    if (partnerLogName === undefined) return this.own.answer(request);
    if (!this.holderOf(partnerLogName) && (await this.names()).includes(partnerLogName)) {
      this.#wanted.add(partnerLogName);
      await this.review();
      if (!this.holderOf(partnerLogName)) {
        throw new GatewayError('unavailable', `another gateway holds the log ${partnerLogName}`);
      }
    }
    return (this.holderOf(partnerLogName) ?? this.own).answer(request);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#timer.clear();
    await this.#reviewing;
    for (const coordinator of this.all) coordinator.close();
  }

  async #review(): Promise<void> {
    const { instances, env, logger } = this.context;
    await this.#letGo();
    const register = Object.entries((this.#register = await this.#readRegister()));
    const others = register.filter(([name]) => !this.holderOf(name));
    // Read the members after the register, so that they include every live holder that the register names.
    const living = others.some(([, holder]) => holder !== NOBODY)
      ? (await instances.read()).members.map(({ id }) => id)
      : [];
    // Without a PU this gateway could not ask the partners of the units in a log.
    const free = others.filter(([, holder]) =>
      instances.standsBy ? holder === NOBODY : holder === instances.id || !living.includes(holder),
    );
    if (!this.own.log) {
      if (this.#ownOpened) {
        logger.warn({}, "another gateway has taken over this one's units of work");
        this.own.close();
        this.own = this.context.newCoordinator();
      }
      const [name = newLogName(env)] = free.shift() ?? [];
      this.#ownOpened = false;
      this.#ownOpened = (await this.#take(name, this.own)) || (await this.#take(newLogName(env), this.own));
    }
    for (const [name, holder] of free) {
      if (holder === NOBODY && !this.#wanted.has(name)) continue;
      const coordinator = this.context.newCoordinator();
      if (await this.#take(name, coordinator)) this.#adopted.set(name, coordinator);
    }
    this.#wanted.clear();
  }

  async #letGo(): Promise<void> {
    const { instances } = this.context;
    // Only a gateway with a PU can ask their partners.
    for (const coordinator of instances.standsBy ? this.all : []) {
      const { log } = coordinator;
      if (!log || coordinator.troubled().length === 0) continue;
      await this.#hand(log.name, instances.id, GIVEN_UP);
      coordinator.close();
    }
    for (const [name, coordinator] of this.#adopted) {
      const { log } = coordinator;
      if (log && log.size > 0) continue;
      coordinator.close();
      this.#adopted.delete(name);
      if (log) await this.#hand(name, instances.id, NOBODY);
    }
  }

  async #take(name: string, coordinator: Coordinator): Promise<boolean> {
    if (!(await this.#hand(name, this.#register[name], this.context.instances.id))) return false;
    await coordinator.open(logKey(name), name);
    return true;
  }

  #hand(name: string, from: string | undefined, to: string): Promise<boolean> {
    return this.context.store.write({
      guards: [[from ?? false, 'HGET', KEY.unitLogs, name]],
      commands: [['HSET', KEY.unitLogs, name, to]],
    });
  }

  #readRegister(): Promise<Record<string, string>> {
    return this.context.store.call((redis) => redis.hgetall(KEY.unitLogs));
  }
}
