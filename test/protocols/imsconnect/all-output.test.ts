import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from 'vitest';
import { DIST } from '../../support/cli.js';

test(
  'every kind of output reaches a queue, with links cut and the gateway killed',
  { timeout: 240_000 },
  () => {
    const script = path.join(DIST, 'proof/ims-output/run.js');
    const { stdout, stderr } = spawnSync(process.execPath, [script, '--rounds', '1'], { encoding: 'utf8' });
    expect(stdout, stderr).toContain('"missing":[],"held":[]');
    expect(JSON.parse(stdout).kinds).toEqual(
      expect.arrayContaining(['abend', 'alternate', 'descriptor', 'reply', 'switch', 'switched-alternate']),
    );
  },
);
