import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Allocate, Channel } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { DependentLu, type Layer, type LuOwner } from './dependent-lu.js';
import type { SnaLinkOptions } from './link-options.js';
import { LAST_LOCADDR } from './path.js';
import type { PhysicalUnit } from './physical-unit.js';
import { PooledLink } from './pooled-link.js';

const FIRST_LOCADDR = 2;

/** Where a link gets its PUs, which other links may be using too. */
export interface Units {
  take(index: number): PhysicalUnit;
  giveBack(unit: PhysicalUnit): void;
}

const sessionName = (letter: string, index: number): string => letter + String(index + 1).padStart(3, '0');

/** The link to one system, with us as a peripheral node. */
export class NodeLink extends PooledLink implements LuOwner {
  readonly #logger: Logger;
  readonly #units: Units;
  readonly #lus = new Map<DependentLu, PhysicalUnit>();
  readonly #logged = new Set<string>();
  #reported?: string;
  #closing?: Promise<void>;

  constructor(
    readonly options: SnaLinkOptions,
    env: Env,
    logger: Logger,
    units: Units,
  ) {
    super(options.protocol, env, options);
    this.#logger = logger;
    this.#units = units;
    const { sessions, recoverableSessions: logged = 0, recovery } = options;
    // The logged sessions come first, so that they keep their addresses when `sessions` changes.
    for (let index = 0; recovery && index < logged; index++) this.#add(index, sessionName('R', index), true);
    for (let index = 0; index < sessions; index++) this.#add(logged + index, sessionName('S', index), false);
  }

  async start(): Promise<void> {
    if (this.#closing) return;
    // A host that is to call us may never do so, and nobody should wait for that.
    if (this.options.dlsw?.caller !== 'host') for (const lu of this.#lus.keys()) lu.expect();
    for (const unit of this.#lus.values()) unit.start();
    await this.pool.settled();
  }

  override allocate(options: Allocate): Promise<Channel> {
    const { session, recoverable } = options;
    if (session === undefined || recoverable || !this.#logged.has(session)) return super.allocate(options);
    const why = `session ${session} to ${this.options.system} is kept for protected work`;
    return Promise.reject(new GatewayError('unavailable', why, { condition: 'SESSIONERR' }));
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  failed(layer: Layer, error: GatewayError): void {
    this.pool.failure = { layer, error };
    if (this.#reported === error.message) return;
    this.#reported = error.message;
    this.#logger.warn({ system: this.options.system, layer, sense: error.sense }, error.message);
  }

  sessionStarted(): void {
    if (this.#reported === undefined || this.pool.up < this.#lus.size) return;
    this.#reported = undefined;
    this.#logger.info({ system: this.options.system }, 'every session is bound again');
  }

  #add(place: number, name: string, recoverable: boolean): void {
    const { system, locaddr: first = FIRST_LOCADDR } = this.options;
    const perUnit = LAST_LOCADDR - first + 1;
    const unit = this.#units.take(Math.floor(place / perUnit));
    const locaddr = first + (place % perUnit);
    const former = unit.lus.get(locaddr);
    if (former && !former.stopped) {
      const why = `${system}: another system with the same idblk and idnum has local address ${locaddr}`;
      throw new GatewayError('bad-input', why, { field: 'locaddr' });
    }
    const lu = new DependentLu(this, this.env, name, locaddr, recoverable);
    unit.lus.set(locaddr, lu);
    if (former) lu.succeed(former);
    this.#lus.set(lu, unit);
    if (recoverable) this.#logged.add(name);
  }

  async #close(): Promise<void> {
    const lus = [...this.#lus.keys()];
    for (const lu of lus) lu.stop();
    await this.stopSessions(lus.flatMap(({ session }) => session ?? []));
    for (const [lu, unit] of this.#lus) if (unit.inUse) lu.disable();
    for (const unit of new Set(this.#lus.values())) this.#units.giveBack(unit);
  }
}
