import { expect, test } from 'vitest';
import { runSeed } from '../../proof/simulation/index.js';
import {
  agreeToStsn,
  both,
  delayVerdicts,
  dropLogWrites,
  endAbandonedNormally,
  forgetIrrevocableWork,
} from '../../proof/simulation/sabotage.js';

const seeds = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

test('the checker has no objection to 400 seeds', async () => {
  for (const seed of seeds(400)) expect(await runSeed(seed), `seed ${seed}`).toEqual([]);
}, 300_000);

test('a seed tells the same story each time', async () => {
  const story = async (seed: number) => {
    const lines: string[] = [];
    await runSeed(seed, { print: (line) => lines.push(line) });
    return lines;
  };
  for (const seed of seeds(6)) {
    const first = await story(seed);
    expect(first.join()).toContain('FAULT');
    expect(await story(seed)).toEqual(first);
  }
});

/** The remainder of the seeds that have this work. */
const [MESSAGES, UNITS] = [1, 2];

test('the checker has no objection to late verdicts', async () => {
  for (const seed of seeds(300).filter((each) => each % 3 === MESSAGES))
    expect(await runSeed(seed, { sabotage: delayVerdicts }), `seed ${seed}`).toEqual([]);
});

test.each([
  ['the log write of a reply', dropLogWrites('output:'), MESSAGES, /has lost its reply/],
  [
    'the log write of a verdict',
    both(delayVerdicts, dropLogWrites('verdict:')),
    MESSAGES,
    /is (queued|indoubt), and ran/,
  ],
  ['the log write of the sequence numbers', dropLogWrites('numbers'), MESSAGES, /has 2 replies|is indoubt/],
  ['the STSN step', agreeToStsn, MESSAGES, /has lost its reply|is indoubt/],
  [
    'the abend of an abandoned conversation',
    endAbandonedNormally,
    MESSAGES,
    /CIC[BM] was abandoned, yet ran/,
  ],
  ['the log writes of units of work', dropLogWrites('unit:'), UNITS, /of the transfer|backed-out.*, yet ran/],
  ['the record of what a unit sent to IMS', forgetIrrevocableWork, UNITS, /IMS. was .*backed-out.*, yet ran/],
])(
  'without %s the checker objects',
  async (_what, sabotage, work, objection) => {
    let objections = '';
    for (const seed of seeds(6000).filter((each) => each % 3 === work)) {
      objections = (await runSeed(seed, { sabotage })).join('\n');
      if (objection.test(objections)) break;
    }
    expect(objections).toMatch(objection);
  },
  300_000,
);
