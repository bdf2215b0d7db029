// A coordinator's key in the log:
//   name       what partners know this log by
//   unit:<id>  a unit of work, from its first prepare until every partner has its outcome
import type { Env } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { Claim, Entry, Log } from '../core/log.js';
import { isRoutine, type UnitRecord } from './record.js';

const UNIT = 'unit:';
const NAME_CHARACTERS = 'ABCDEFGHJKLMNPQRSTUVWXYZ23456789';

/** It has the form NETID.NAME, so that it can stand for the LU in the name of a unit of work. */
export function newLogName(env: Pick<Env, 'random'>): string {
  const pick = (): string => NAME_CHARACTERS.charAt(env.random() * NAME_CHARACTERS.length);
  const part = (): string => `L${Array.from({ length: 7 }, pick).join('')}`;
  return `${part()}.${part()}`;
}

export function recordsIn(entries: ReadonlyMap<string, string>): UnitRecord[] {
  return [...entries].flatMap(([name, text]) => {
    if (!name.startsWith(UNIT)) return [];
    const record = JSON.parse(text) as Omit<UnitRecord, 'version'> & { version: number };
    if (record.version === 1) return [record as UnitRecord];
    throw new GatewayError('unavailable', `unit of work ${record.id} was logged by a later version`);
  });
}

/** A record in memory. It may run ahead of the log, so nothing is done on its word until `save` resolves. */
export class LoggedUnit {
  /** A syncpoint is at work on it, and recovery keeps away. */
  live = true;
  /** Why this node cannot do its own part. */
  stuck?: string;
  #saved?: string;
  /** The latest write is under way, or failed and may have been made all the same. */
  #unsure = false;
  #writes = 0;

  constructor(
    private readonly log: UnitLog,
    readonly record: UnitRecord,
    saved = false,
  ) {
    if (saved) this.#saved = JSON.stringify(record);
  }

  /** A commit that the log may not have yet is still in doubt. */
  get snapshot(): UnitRecord {
    const logged = this.#saved !== undefined && (JSON.parse(this.#saved) as UnitRecord).status;
    const unsure = this.record.status === 'committed' && logged !== 'committed';
    return structuredClone({
      ...this.record,
      ...(unsure && { status: 'indoubt' }),
      reason: this.stuck ?? this.record.reason,
    });
  }

  get troubled(): boolean {
    return !this.live && (this.stuck !== undefined || !isRoutine(this.record));
  }

  async save(): Promise<void> {
    const value = JSON.stringify(this.record);
    if (!this.#unsure && value === this.#saved) return;
    const write = ++this.#writes;
    this.#unsure = true;
    await this.log.write(this, value);
    this.#saved = value;
    if (write === this.#writes) this.#unsure = false;
  }
}

export class UnitLog {
  readonly units = new Map<string, LoggedUnit>();
  /** Closed, or taken over by another process. */
  ended = false;
  #branches = 0;

  private constructor(
    private readonly log: Log,
    private readonly key: string,
    readonly epoch: number,
    readonly name: string,
  ) {}

  /** Fences off every earlier holder. `newName` is for a log that has none yet. */
  static async open(log: Log, key: string, newName: string): Promise<UnitLog> {
    const epoch = await log.claim(key);
    const entries = await log.read(key);
    const opened = new UnitLog(log, key, epoch, entries.get('name') ?? newName);
    if (!entries.has('name')) await log.write(key, epoch, [{ name: 'name', value: newName }]);
    for (const record of recordsIn(entries)) {
      const unit = new LoggedUnit(opened, record, true);
      unit.live = false;
      opened.units.set(record.id, unit);
    }
    return opened;
  }

  get claim(): Claim {
    return { key: this.key, epoch: this.epoch };
  }

  /** A name that no other branch has had, anywhere: the log's, then sixteen hex digits. */
  newBranch(): string {
    const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');
    return `${this.name}.${hex(this.epoch, 6)}${hex(++this.#branches, 10)}`.toUpperCase();
  }

  add(record: UnitRecord): LoggedUnit {
    const unit = new LoggedUnit(this, record);
    this.units.set(record.id, unit);
    return unit;
  }

  async remove(unit: LoggedUnit): Promise<void> {
    const { id } = unit.record;
    this.units.delete(id);
    await this.#write([{ name: UNIT + id, value: null }]).catch((error: unknown) => {
      this.units.set(id, unit);
      throw error;
    });
  }

  /** A late write must not bring back a unit that has been removed. */
  async write(unit: LoggedUnit, value: string): Promise<void> {
    const { id } = unit.record;
    if (this.units.get(id) === unit) await this.#write([{ name: UNIT + id, value }]);
  }

  /** Rejects if another process has taken the log over. */
  confirm(): Promise<void> {
    return this.#write([]);
  }

  async #write(entries: Entry[]): Promise<void> {
    if (this.ended) throw new GatewayError('unavailable', 'the log of units of work is closed');
    try {
      await this.log.write(this.key, this.epoch, entries);
    } catch (error) {
      this.ended ||= error instanceof GatewayError && error.kind === 'conflict';
      throw error;
    }
  }
}
