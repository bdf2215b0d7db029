// The outside checks that cannot run in a clone with no third-party references beside it.
import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { ROOT, SHARED } from './files.js';

const FOLDER = 'test/external/references';

export const LEFT_OUT = existsSync(SHARED)
  ? []
  : readdirSync(path.join(ROOT, FOLDER)).map((name) => `${FOLDER}/${name}`);

/** Vitest calls this after the external project has run. */
export function teardown() {
  if (LEFT_OUT.length === 0) return;
  console.log(`Left out, because they read third-party files from ${SHARED}, which is not there:`);
  for (const file of LEFT_OUT) console.log(`  ${file}`);
}
