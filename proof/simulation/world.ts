import type { Clock } from '../../src/core/env.js';
import { Chance } from './chance.js';

/** A run that takes this many steps is going round in a circle. */
const MOST_STEPS = 200_000;

const BEGINNING = Date.UTC(2026, 0, 1);

/** Node runs a tick that a promise has queued only once no other promise is left to run. */
function promisesSettled(): Promise<void> {
  return new Promise((resolve) => process.nextTick(resolve));
}

interface Step {
  time: number;
  run: () => void;
}

/** The fake clock. It jumps from one step to the next, and lets all promises settle in between. */
export class World implements Clock {
  readonly chance: Chance;
  steps = 0;
  #now = BEGINNING;
  /** The latest first. */
  readonly #agenda: Step[] = [];

  constructor(
    seed: number,
    private readonly print?: (line: string) => void,
  ) {
    this.chance = new Chance(seed);
  }

  now(): number {
    return this.#now;
  }

  at(time: number, run: () => void): () => void {
    const agenda = this.#agenda;
    const step = { time: Math.max(time, this.#now), run };
    agenda.splice(agenda.findLastIndex((other) => other.time > step.time) + 1, 0, step);
    return () => {
      const index = agenda.indexOf(step);
      if (index >= 0) agenda.splice(index, 1);
    };
  }

  after(milliseconds: number, run: () => void): () => void {
    return this.at(this.#now + milliseconds, run);
  }

  get narrated(): boolean {
    return this.print !== undefined;
  }

  /** Tells the story of a seed that is being replayed. */
  note(line: () => string): void {
    this.print?.(`${String(this.#now - BEGINNING).padStart(7)} ms  ${line()}`);
  }

  async runFor(milliseconds: number): Promise<void> {
    const end = this.#now + milliseconds;
    // The first may be called from outside a promise.
    await Promise.resolve().then(promisesSettled);
    for (let step = this.#agenda.at(-1); step && step.time <= end; step = this.#agenda.at(-1)) {
      if (++this.steps > MOST_STEPS) throw new Error(`the run is still busy after ${MOST_STEPS} steps`);
      this.#agenda.pop();
      this.#now = step.time;
      step.run();
      await promisesSettled();
    }
    this.#now = end;
  }

  /** Stops early once `done` holds. */
  async runUntil(done: () => boolean, limit: number, step = 250): Promise<void> {
    const end = this.#now + limit;
    while (!done() && this.#now < end) await this.runFor(step);
  }
}
