import { expect, test } from 'vitest';
import { runSeed } from '../../proof/simulation/index.js';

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

test.each([
  ['the log write of a reply', { logWrite: 'output:' }, /reply to start \d+ is lost/],
  ['the log write of a verdict', { logWrite: 'verdict:' }, /start \d+ is sending/],
  ['the log write of the sequence numbers', { logWrite: 'numbers' }, /has 2 replies|is indoubt/],
  ['the log writes of units of work', { logWrite: 'unit:' }, /still in doubt|disagree/],
  ['the STSN step', { stsn: true }, /reply to start \d+ is lost/],
])(
  'without %s the checker objects',
  async (_what, sabotage, objection) => {
    let objections = '';
    for (const seed of seeds(1000)) {
      objections = (await runSeed(seed, { sabotage })).join('\n');
      if (objection.test(objections)) break;
    }
    expect(objections).toMatch(objection);
  },
  300_000,
);
