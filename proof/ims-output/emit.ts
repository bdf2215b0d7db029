// Given to the simulator. `EMIT kind id` commits the id to the tally together with one message of that kind.
import { Abend } from '../../src/simulator/programs/abend.js';
import type { Transaction } from '../../src/simulator/index.js';

export const LATE_MS = 300;

const emit: Transaction = {
  code: 'EMIT',
  async run({ text: [input = ''], tally, insert, switchTo, sleep }) {
    const [kind] = input.split(' ');
    if (kind === 'late') await sleep(LATE_MS);
    tally(input);
    if (kind === 'alternate') insert([input]);
    else if (kind === 'descriptor') insert([input], 'NOTES');
    else if (kind === 'switch') switchTo('AECHO', [input]);
    else if (kind === 'switched-alternate') switchTo('ALTPCB', [input]);
    else if (kind === 'abend') switchTo('FAIL', [input]);
    else return [input];
    return ['DONE'];
  },
};

const fail: Transaction = {
  code: 'FAIL',
  run() {
    throw new Abend('S0C7,U0000');
  },
};

export default [emit, fail];
