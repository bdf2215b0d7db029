import { expect, test } from 'vitest';
import { runSeed } from '../../proof/simulation/index.js';
import { rtpStreams } from '../../proof/simulation/rtp/scenario.js';

test('RTP streams arrive whole and in order in 200 seeds', async () => {
  // The last four once found a setup that was delivered twice, and links that stayed half up.
  for (const seed of [...Array(196).keys(), 725, 789, 824, 953]) {
    expect(await runSeed(seed, { scenario: rtpStreams }), `seed ${seed}`).toEqual([]);
  }
}, 300_000);
