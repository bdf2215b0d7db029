import { messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import type { Input } from '../ims/message.js';
import { Abend } from '../programs/abend.js';
import type { Region } from '../programs/region.js';
import type { Database, ProgramWork } from '../state/unit.js';
import { addToTally } from '../tally.js';
import type { Containers, Program, ProgramCall } from './program.js';

export type Caller = Pick<ProgramCall, 'user' | 'traceparent'>;

export interface HeldStart {
  input: Input;
  /** Seconds. */
  after: number;
}

export interface TaskRegion {
  readonly region: Region;
  readonly logger: Logger;
  program(name: string): Program;
  /** The code of the transaction that a START names. */
  transaction(transid: string): string;
  /** The changes and the starts are one write. */
  commit(work: ProgramWork, starts: readonly HeldStart[]): Promise<void>;
}

const NO_COMMAREA = Buffer.alloc(0);

/** One CICS task. Its commands throw a `Condition` or an `Abend`, and back nothing out by themselves. */
export class LinkTask {
  work: ProgramWork;
  /** How many syncpoints and rollbacks linked programs have taken. */
  ownSyncpoints = 0;
  /** Under a mirror without SYNCONRETURN, a program that takes either abends. */
  dplSubset = false;
  #starts: HeldStart[] = [];
  #channels?: Map<string, Containers>;

  constructor(
    private readonly host: TaskRegion,
    readonly number: number,
    private readonly caller: Caller,
  ) {
    this.work = host.region.newUnit();
  }

  /** Whether a syncpoint would commit anything. */
  get changed(): boolean {
    return this.work.changed || this.#starts.length > 0;
  }

  /** It has met another task's change, and can begin again because it has committed nothing. */
  get mustRerun(): boolean {
    return this.work.collision !== undefined && this.ownSyncpoints === 0;
  }

  /** Makes the channel if the task has none of that name. */
  channel(name: string): Containers {
    const containers = this.#channels?.get(name) ?? (new Map() as Containers);
    (this.#channels ??= new Map()).set(name, containers);
    return containers;
  }

  hasChannel(name: string): boolean {
    return this.#channels?.has(name) ?? false;
  }

  /** The program changes the COMMAREA, or the data of the channel's containers, in place. */
  async link(name: string, { commarea, channel }: { commarea?: Buffer; channel?: string }): Promise<void> {
    const program = this.host.program(name);
    const call = this.#callOf(commarea ?? NO_COMMAREA, channel);
    try {
      await program.run(call);
      if (this.work.collision) throw new Error('the program went on after a collision');
      for (const [container, value] of call.containers) checkContainer(container, value.data);
    } catch (error) {
      if (this.work.collision) throw new Abend('AFCF');
      if (error instanceof Abend) throw error;
      this.host.logger.warn({ program: name }, `abend: ${messageOf(error)}`);
      throw new Abend('ASRA');
    }
  }

  /** START with PROTECT. */
  start(transid: string, data: Buffer, after = 0): void {
    const destination = this.host.transaction(transid);
    this.#starts.push({ input: { destination, segments: [data], user: this.caller.user }, after });
  }

  syncpoint(): Promise<void> {
    const written = this.host.commit(this.work, this.#starts);
    this.rollback();
    return written;
  }

  rollback(): void {
    this.work.backout();
    this.work = this.host.region.newUnit();
    this.#starts = [];
  }

  #callOf(commarea: Buffer, channel?: string): ProgramCall {
    const { region } = this.host;
    // Each syncpoint replaces the work, and a program may keep hold of `db`.
    const db: Database = {
      get: (key) => this.work.get(key),
      set: (key, value) => this.work.set(key, value),
      delete: (key) => this.work.delete(key),
    };
    return {
      commarea,
      channel,
      containers: channel === undefined ? (new Map() as Containers) : this.channel(channel),
      codePage: region.codePage,
      user: this.caller.user,
      traceparent: this.caller.traceparent,
      db,
      tally: (text) => addToTally(this.work, String(text)),
      sleep: (milliseconds) => region.sleep(milliseconds),
      syncpoint: () => {
        if (this.dplSubset) throw new Abend('ADPL');
        if (this.work.collision) throw new Error('the program went on after a collision');
        this.ownSyncpoints++;
        return this.syncpoint();
      },
      rollback: () => {
        if (this.dplSubset) throw new Abend('ADPL');
        this.ownSyncpoints++;
        this.rollback();
      },
      abend: (abcode) => {
        if (!ABCODE.test(abcode)) throw new TypeError('an abend code is 1 to 4 capitals or digits');
        throw new Abend(abcode);
      },
    };
  }
}

export const ABCODE = /^[A-Z0-9]{1,4}$/;
export const CONTAINER_NAME = /^[!-~¬]{1,16}$/;

function checkContainer(name: string, data: unknown): void {
  if (!CONTAINER_NAME.test(name))
    throw new TypeError('the name of a container is 1 to 16 characters, with no blank');
  if (!Buffer.isBuffer(data)) throw new TypeError(`the container ${name} must be { data: Buffer }`);
}
