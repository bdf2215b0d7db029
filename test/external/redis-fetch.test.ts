// Needs the network: fetches Redis as a machine without one would.
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../queues/open-store.js';
import { memoryLogger } from '../support/messaging.js';
import { scratchDirectory } from '../support/files.js';

/** A PATH with every program of this one, except those that match. */
function pathWithout(hidden: RegExp, folder: string) {
  mkdirSync(folder);
  const seen = new Set<string>();
  for (const source of process.env.PATH!.split(':').filter(existsSync)) {
    for (const name of readdirSync(source).filter((each) => !hidden.test(each) && !seen.has(each))) {
      symlinkSync(path.resolve(source, name), path.join(folder, name));
      seen.add(name);
    }
  }
  return seen;
}

test.for([
  ['apt', 'apt-get', /^(redis|valkey)-|^micromamba$/],
  ['conda-forge', 'micromamba', /^(redis|valkey)-|^apt-get$/],
] as const)(
  'Redis is fetched from %s once, and runs',
  { timeout: 240_000 },
  async ([source, tool, hidden], { skip }) => {
    const scratch = scratchDirectory();
    onTestFinished(() => {
      vi.unstubAllEnvs();
      scratch.remove();
    });
    const bin = path.join(scratch.path, 'bin');
    if (!pathWithout(hidden, bin).has(tool)) skip(`there is no ${tool}`);
    vi.stubEnv('PATH', bin);
    vi.stubEnv('XDG_CACHE_HOME', scratch.path);

    for (const fetches of [true, false]) {
      const logger = memoryLogger();
      const opened = await openStore(undefined, scratch.path, logger);
      const written = await opened.store
        .write({ commands: [['SET', 'a', 1]] })
        .catch((error: unknown) => error);
      await opened.close();
      expect(written, logger.lines.join('\n')).toBe(true);
      expect(logger.lines.some((line) => line.includes(`fetching one from ${source}`))).toBe(fetches);
    }
  },
);
