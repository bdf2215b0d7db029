// The part of the simulated CICS that programs are linked to in. It knows no protocol: each listener runs tasks here.
import { wallTime, type Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Entry } from '../../core/log.js';
import type { Logger } from '../../core/logger.js';
import type { Cics } from '../cics/cics.js';
import { fromStored, toStored, type Input, type Stored } from '../ims/message.js';
import type { Region } from '../programs/region.js';
import { deletion, jsonEntry, type Store } from '../state/store.js';
import type { ProgramWork } from '../state/unit.js';
import { Condition } from './condition.js';
import type { Program } from './program.js';
import { DISABLED_PROGRAMS, SAMPLE_PROGRAMS } from './samples.js';
import { LinkTask, type Caller, type HeldStart, type TaskRegion } from './task.js';

const DELAYED = 'delayed_start#';
/** Task numbers are five digits. */
const TASK_NUMBERS = 99_999;

interface DelayedStart {
  input: Stored<Input>;
  due: number;
}

interface LinkRegionOptions {
  region: Region;
  cics: Cics;
  store: Store;
  clock: Clock;
  logger: Logger;
  /** The user's own, which replace samples of the same name. */
  programs: readonly Program[];
}

export class LinkRegion implements TaskRegion {
  readonly region: Region;
  readonly store: Store;
  readonly logger: Logger;
  #programs: ReadonlyMap<string, Program> = new Map();
  #lastTask = 0;

  constructor(private readonly options: LinkRegionOptions) {
    ({ region: this.region, store: this.store, logger: this.logger } = options);
    this.define(options.programs);
  }

  /** Replaces the user's own programs. */
  define(programs: readonly Program[]): void {
    this.#programs = new Map([...SAMPLE_PROGRAMS, ...programs].map((each) => [each.program, each]));
  }

  /** Takes up the delayed starts that the last process left. */
  start(): void {
    for (const [name, value] of this.store.list(DELAYED))
      this.#delay(name, JSON.parse(value) as DelayedStart);
  }

  /** Its owner must end it with `syncpoint` or `rollback`. `run` does more. */
  newTask(caller: Caller = {}): LinkTask {
    return new LinkTask(this, (this.#lastTask = (this.#lastTask % TASK_NUMBERS) + 1), caller);
  }

  /** Runs `body` as a task, and backs out what it leaves. If it throws while `task.mustRerun`, it is run again. */
  async run<Value>(caller: Caller, body: (task: LinkTask) => Promise<Value>): Promise<Value> {
    for (;;) {
      const task = this.newTask(caller);
      let collision: Promise<void> | undefined;
      try {
        return await body(task);
      } catch (error) {
        if (!task.mustRerun) throw error;
        collision = task.work.collision;
      } finally {
        task.rollback();
      }
      await collision;
    }
  }

  /** Throws PGMIDERR, with RESP2 1 for an undefined program and 2 for a disabled one. */
  program(name: string): Program {
    const program = this.#programs.get(name);
    if (!program) throw new Condition('PGMIDERR', DISABLED_PROGRAMS.includes(name) ? 2 : 1);
    return program;
  }

  transaction(transid: string): string {
    const code = this.options.cics.checkStart(transid, undefined, []);
    if (typeof code !== 'string') throw new Condition('TRANSIDERR');
    return code;
  }

  commit(work: ProgramWork, starts: readonly HeldStart[]): Promise<void> {
    if (starts.length === 0) return work.commit();
    const entries: Entry[] = work.changes;
    for (const { input, after } of starts.filter(({ after }) => after > 0)) {
      const name = this.store.nextName(DELAYED);
      const delayed = { input: toStored(input), due: wallTime(this.options.clock) + after * 1000 };
      entries.push(jsonEntry(name, delayed));
      this.#delay(name, delayed);
    }
    const now = starts.filter(({ after }) => after === 0).map(({ input }) => ({ input }));
    const written = this.options.cics.schedule(now, entries);
    work.backout(); // frees the locks
    return written;
  }

  #delay(name: string, { input, due }: DelayedStart): void {
    const { cics, clock } = this.options;
    this.region
      .sleep(Math.max(0, due - wallTime(clock)))
      .then(() => cics.schedule([{ input: fromStored(input) }], [deletion(name)]))
      .catch((error: unknown) => this.logger.error({}, `cannot run a delayed start: ${messageOf(error)}`));
  }
}
