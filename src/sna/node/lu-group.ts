import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { sessionNames } from '../../net/session-names.js';
import { WindDown } from './closing.js';
import { DependentLu, type LuOwner } from './dependent-lu.js';
import type { Group } from './grouped-link.js';
import { LAST_LOCADDR } from './path.js';
import type { PhysicalUnit } from './physical-unit.js';

const FIRST_LOCADDR = 2;

/** Supplies a group's PU, which other links may share, and the extra PUs for sessions that do not fit on it. */
export interface Units {
  /** The host starts the circuits of these PUs. */
  hostCalls: boolean;
  take(spill: number): PhysicalUnit;
  giveBack(unit: PhysicalUnit): void;
}

/** One system's LUs on one PU. */
export class LuGroup implements Group {
  readonly logged: string[] = [];
  readonly #lus = new Map<DependentLu, PhysicalUnit>();
  readonly #windDown: WindDown;
  #started = false;
  #closing?: Promise<void>;

  constructor(
    private readonly owner: LuOwner,
    private readonly env: Env,
    private readonly units: Units,
    suffix: string,
  ) {
    this.#windDown = new WindDown(env);
    const { sessions, recoverableSessions: logged = 0, recovery } = owner.options;
    const add = (first: number, count: number, recoverable: boolean): void =>
      sessionNames(count, recoverable).forEach((name, index) =>
        this.#add(first + index, name + suffix, recoverable),
      );
    // The logged sessions come first, so that they keep their addresses when `sessions` changes.
    if (recovery) add(0, logged, true);
    add(logged, sessions, false);
  }

  get size(): number {
    return this.#lus.size;
  }

  start(): void {
    if (this.#started || this.#closing) return;
    this.#started = true;
    // If the host starts the circuit it may never do so, so callers do not wait for these sessions.
    if (!this.units.hostCalls) for (const lu of this.#lus.keys()) lu.expect();
    for (const unit of this.#lus.values()) unit.start();
  }

  close(graceMs?: number): Promise<void> {
    if (!graceMs) this.#windDown.cutShort();
    return (this.#closing ??= this.#close(graceMs));
  }

  withdraw(): void {
    for (const lu of this.#lus.keys()) lu.withdraw();
  }

  #add(place: number, name: string, recoverable: boolean): void {
    const { system, locaddr: first = FIRST_LOCADDR } = this.owner.options;
    const perUnit = LAST_LOCADDR - first + 1;
    const unit = this.units.take(Math.floor(place / perUnit));
    const locaddr = first + (place % perUnit);
    const former = unit.lus.get(locaddr);
    if (former && !former.stopped) {
      const why = `${system}: another system with the same idblk and idnum has local address ${locaddr}`;
      throw new GatewayError('bad-input', why, { field: 'locaddr' });
    }
    const lu = new DependentLu(this.owner, this.env, name, locaddr, recoverable);
    unit.lus.set(locaddr, lu);
    if (former) lu.succeed(former);
    this.#lus.set(lu, unit);
    if (recoverable) this.logged.push(name);
  }

  async #close(graceMs?: number): Promise<void> {
    const lus = [...this.#lus.keys()];
    for (const lu of lus) lu.stop(() => this.#windDown.changed());
    await this.#windDown.run(lus, graceMs);
    for (const [lu, unit] of this.#lus) if (unit.inUse) lu.disable();
    for (const unit of new Set(this.#lus.values())) this.units.giveBack(unit);
  }
}
