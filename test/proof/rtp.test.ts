import { expect, test } from 'vitest';
import { runSeed } from '../../proof/simulation/index.js';
import { rtpStreams } from '../../proof/simulation/rtp/scenario.js';

test('RTP streams arrive whole and in order in 150 seeds', async () => {
  for (let seed = 1; seed <= 150; seed++) {
    expect(await runSeed(seed, { scenario: rtpStreams }), `seed ${seed}`).toEqual([]);
  }
}, 300_000);
