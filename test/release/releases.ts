import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT } from '../support/files.js';

const FOLDER = path.join(ROOT, 'fixtures/release');

export const RELEASES = readdirSync(FOLDER);

export function snapshotOf(release: string, name: string) {
  return JSON.parse(readFileSync(path.join(FOLDER, release, `${name}.json`), 'utf8'));
}
