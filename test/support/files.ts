import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

export const ROOT = path.resolve(import.meta.dirname, '../..');
/** Third-party references. Only test/external/references may read them. */
export const SHARED = path.resolve(ROOT, '../shared');

export function scratchDirectory() {
  const directory = mkdtempSync(path.join(tmpdir(), 'lu61-test-'));
  return {
    path: directory,
    remove: () => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }),
  };
}
