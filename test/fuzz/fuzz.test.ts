// Every parser must give a value or a CodecError for any input, and soon, and in little memory.
// A longer run: LU61_FUZZ_RUNS=1000000 LU61_FUZZ_SEED=7 npx vitest run test/fuzz
import { Script } from 'node:vm';
import { expect, test } from 'vitest';
import { dice } from '../support/dice.js';
import { refusal } from '../support/wire.js';
import { CICS_WEB_TARGETS } from './cicsweb-targets.js';
import { DATA_TARGETS } from './data-targets.js';
import { LINK_TARGETS } from './link-targets.js';
import { mutate } from './mutate.js';
import type { Target } from './target.js';
import { WIRE_TARGETS } from './wire-targets.js';

const RUNS = Number(process.env.LU61_FUZZ_RUNS ?? 3000);
const FIRST_SEED = Number(process.env.LU61_FUZZ_SEED ?? 0) * RUNS;
const BATCH = 200;
const HANG_MS = 60_000;
/** Processor time, so that a busy machine does not fail an input. */
const MOST_CPU_MS = 3000;
const MOST_BYTES = 64 * 2 ** 20;

/** Only V8 itself can stop a loop that never ends. */
const watchdog = new Script('work()');

function tryOne(target: Target, input: Buffer, seed: number) {
  const [cpu, memory] = [process.cpuUsage(), process.memoryUsage().arrayBuffers];
  const refused = refusal(() => target.run(input, dice(seed)));
  const { user, system } = process.cpuUsage(cpu);
  if (user + system > MOST_CPU_MS * 1000) throw new Error('it took too long');
  if (process.memoryUsage().arrayBuffers - memory > MOST_BYTES) throw new Error('it took too much memory');
  return refused ? 'refused' : 'taken';
}

function fuzz(target: Target, runs: number, timeout = HANG_MS) {
  const outcomes = { taken: 0, refused: 0 };
  let seed = FIRST_SEED;
  let input: Buffer = Buffer.alloc(0);
  const work = () => {
    for (const end = Math.min(seed + BATCH, FIRST_SEED + runs); seed < end; seed++) {
      input = mutate(dice(~seed), target.samples, target.words);
      outcomes[tryOne(target, input, seed)]++;
    }
  };
  try {
    while (seed < FIRST_SEED + runs) watchdog.runInNewContext({ work }, { timeout });
  } catch (cause) {
    const shown = target.words ? JSON.stringify(input.toString('latin1')) : input.toString('hex');
    throw new Error(`seed ${seed}: ${(cause as Error).message}. The input: ${shown.slice(0, 4000)}`, {
      cause,
    });
  }
  return outcomes;
}

test.each(Object.entries({ ...WIRE_TARGETS, ...CICS_WEB_TARGETS, ...LINK_TARGETS, ...DATA_TARGETS }))(
  '%s',
  { timeout: 0 },
  (_, target) => {
    const runs = Math.ceil(RUNS / (target.cost ?? 1));
    const { taken, refused } = fuzz(target, runs);
    // Inputs that were all refused at the first byte, or all harmless, would prove little.
    expect(Math.min(taken, refused)).toBeGreaterThan(runs / 100);
  },
);

test.each<[string, Target['run'], string]>([
  ['a crash', (input) => input.readUInt32BE(input.length), 'seed'],
  ['a huge allocation', () => Buffer.allocUnsafe(2 ** 30), 'too much memory'],
])('the fuzzer notices %s', (_, run, message) => {
  expect(() => fuzz({ samples: [Buffer.alloc(8)], run }, 10)).toThrow(message);
});

test('the fuzzer notices a hang', () => {
  const run = () => {
    for (;;);
  };
  expect(() => fuzz({ samples: [Buffer.alloc(8)], run }, 1, 50)).toThrow('timed out');
});
