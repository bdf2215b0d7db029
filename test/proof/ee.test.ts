import { expect, test } from 'vitest';
import { wholeGateway } from '../../proof/simulation/gateway/scenario.js';
import { runSeed } from '../../proof/simulation/index.js';
import { dropLogWrites } from '../../proof/simulation/sabotage.js';

test('over Enterprise Extender that loses, repeats and delays datagrams, all work runs once', async () => {
  for (let seed = 1; seed <= 45; seed++) {
    expect(await runSeed(seed, { scenario: wholeGateway(seed % 3 === 0, 'ee') }), `seed ${seed}`).toEqual([]);
  }
}, 300_000);

test('without the log write of the sequence numbers the checker objects', async () => {
  const options = { scenario: wholeGateway(false, 'ee'), sabotage: dropLogWrites('numbers') };
  let objections: string[] = [];
  for (let seed = 1; seed <= 500 && objections.length === 0; seed++)
    objections = await runSeed(seed, options);
  expect(objections.join()).toMatch(/replies|indoubt|ran /);
}, 300_000);
