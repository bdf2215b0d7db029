import { expect, test } from 'vitest';
import { runSeed } from '../../proof/simulation/index.js';
import { rtpStreams } from '../../proof/simulation/rtp/scenario.js';

test('RTP streams arrive whole and in order in 200 seeds', async () => {
  for (const seed of Array(200).keys()) {
    expect(await runSeed(seed, { scenario: rtpStreams }), `seed ${seed}`).toEqual([]);
  }
}, 300_000);
