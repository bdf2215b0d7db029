import { GatewayError } from '../core/errors.js';
import type { Log } from '../core/log.js';
import { ask, type ResyncMessage } from './exchange.js';
import type { Partner } from './members.js';
import { DEFAULT_POLICY, decisionOf, type InDoubtPolicy, type UnitRecord } from './record.js';
import { Recovery, type RecoveryPorts } from './recovery.js';
import { newLogName, UnitLog } from './unit-log.js';
import { UnitOfWork, type UnitOptions } from './unit-of-work.js';

interface CoordinatorOptions extends RecoveryPorts {
  log: Log;
  policy?: InDoubtPolicy;
}

export const RESOLUTIONS = ['commit', 'backout', 'forget'] as const;
export type Resolution = (typeof RESOLUTIONS)[number];

/** A node's recovery manager, for as long as it holds one log. Until it is open, what needs the log backs out. */
export class Coordinator {
  #recovery?: Recovery;
  #closed = false;
  readonly #logNames = new Map<string, string>();
  readonly #logNameExchanges = new Map<string, Promise<void>>();

  constructor(private readonly options: CoordinatorOptions) {}

  /** Takes the log over, and begins to finish what is in it. `name` is for a log that is new. */
  async open(key: string, name = newLogName(this.options.env)): Promise<void> {
    this.#recovery = new Recovery(await UnitLog.open(this.options.log, key, name), this.options);
    if (this.#closed) this.close();
  }

  /** Undefined unless the log is open and still ours. */
  get log(): { name: string; epoch: number; size: number } | undefined {
    const log = this.#recovery?.log;
    return log && !log.ended ? { name: log.name, epoch: log.epoch, size: log.units.size } : undefined;
  }

  begin(options: UnitOptions = {}): UnitOfWork {
    const { env, policy = DEFAULT_POLICY } = this.options;
    const { wait = policy.wait, waittime = policy.waittime, action = policy.action } = options.policy ?? {};
    const context = {
      clock: env,
      policy: { wait, waittime, action },
      recovery: () => this.#opened(),
      logNames: this.#logNames,
    };
    return new UnitOfWork(context, options);
  }

  /**
   * Learns the name of the partner's log, if it is not known. Without it, a partner that has lost its log cannot
   * be told from one that backed out.
   */
  exchangeLogNames(partner: Partner): Promise<void> {
    const { sysid } = partner;
    if (this.#logNames.has(sysid)) return Promise.resolve();
    const greeting =
      this.#logNameExchanges.get(sysid) ??
      this.#exchangeLogNames(partner).finally(() => this.#logNameExchanges.delete(sysid));
    this.#logNameExchanges.set(sysid, greeting);
    return greeting;
  }

  /** The link has been down, so the partner may come back with another log. */
  lostContact(sysid: string): void {
    this.#logNames.delete(sysid);
  }

  /** Remembers a commit that is not logged, for a partner that may not get our answer. */
  agree(uow: string): void {
    this.#recovery?.agree(uow.split(' ')[0] ?? '');
  }

  /** Answers a partner's resynchronisation request, for `answerResync`. */
  async answer({ partnerLogName, states }: ResyncMessage): Promise<ResyncMessage> {
    const recovery = this.#opened();
    const logName = recovery.log.name;
    if ((partnerLogName ?? logName) !== logName) return { logName, refused: true, states: [] };
    return { logName, states: await recovery.compare(states) };
  }

  find(id: string): UnitRecord | undefined {
    return this.#recovery?.log.units.get(id)?.snapshot;
  }

  /** Every unit in the log. */
  records(): UnitRecord[] {
    return this.log ? [...this.#opened().log.units.values()].map((unit) => unit.snapshot) : [];
  }

  /** The partner's log, if names have been exchanged since the link came up. */
  logNameOf(sysid: string): string | undefined {
    return this.#logNames.get(sysid);
  }

  /** The units that are in doubt, damaged, or not yet settled with a partner. */
  troubled(): UnitRecord[] {
    const units = this.log ? [...this.#opened().log.units.values()] : [];
    return units.filter((unit) => unit.troubled).map((unit) => unit.snapshot);
  }

  /** Applies an operator's decision. `forget` gives up on the partners of a unit that is decided. */
  async resolve(id: string, action: Resolution): Promise<UnitRecord> {
    const recovery = this.#opened();
    const unit = recovery.log.units.get(id);
    if (!unit) throw new GatewayError('not-found', `there is no unit of work ${id} that needs resolving`);
    const { record } = unit;
    const refuse = (why: string): GatewayError =>
      new GatewayError('conflict', `unit of work ${id} ${why}`, { condition: 'INVREQ' });
    if (unit.live) throw refuse('is in the middle of its syncpoint');
    const decided = decisionOf(record);
    if (action !== 'forget') {
      if (decided) throw refuse(`is not in doubt: it is ${decided}`);
      recovery.force(unit, action === 'commit' ? 'committed' : 'backed-out', 'operator');
    } else {
      if (!decided) throw refuse('is in doubt: commit it or back it out first');
      record.forgotten = true;
      this.options.logger.warn({ uow: id, damage: record.damage }, 'an operator forgot a unit of work');
    }
    await unit.save();
    await recovery.advance(unit);
    return unit.snapshot;
  }

  /** What is unfinished stays in the log. */
  close(): void {
    this.#closed = true;
    this.#recovery?.close();
  }

  #opened(): Recovery {
    if (this.#recovery && !this.#recovery.log.ended) return this.#recovery;
    throw new GatewayError('unavailable', 'the log of units of work is not available');
  }

  async #exchangeLogNames(partner: Partner): Promise<void> {
    const logName = this.#opened().log.name;
    const dialled = await this.options.dial?.(partner);
    if (!dialled?.channel.can.has('prepare')) return dialled?.channel.release();
    this.#logNames.set(
      partner.sysid,
      (await ask(dialled, this.options.env, { logName, states: [] })).logName,
    );
  }
}
