// Keeps a private Redis's count of sent starts in files outside Redis, so that restoring old data shows as a lower count.
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import path from 'node:path';
import { messageOf } from '../../src/core/errors.js';
import type { Logger } from '../../src/core/logger.js';
import { digest } from '../keys.js';
import type { ProgressMarks } from '../progress.js';

/** Nothing says when a data directory is deleted, so its file goes by age. */
const KEEP_MS = 90 * 24 * 3_600_000;

async function prune(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    const file = path.join(folder, name);
    const { mtimeMs = Infinity } = (await stat(file).catch(() => undefined)) ?? {};
    if (mtimeMs < Date.now() - KEEP_MS) await rm(file, { force: true });
  }
}

/** There are two files. One in the data directory reveals a truncated append-only file, and one outside it a restored directory. */
export function progressFiles(dataDirectory: string, logger: Logger): ProgressMarks {
  const state = process.env.XDG_STATE_HOME || path.join(homedir(), '.local/state');
  const folders = [path.join(dataDirectory, 'progress'), path.join(state, 'lu61-gateway/progress')];
  const pruned = new Set<string>();
  const warned = new Set<string>();
  const writeIn = async (folder: string, id: string, count: number): Promise<void> => {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const file = path.join(folder, digest(id));
    await writeFile(`${file}.new`, String(count));
    await rename(`${file}.new`, file);
    if (!pruned.has(folder)) prune(folder).catch(() => undefined);
    pruned.add(folder);
  };
  return {
    async read(id) {
      const texts = folders.map((folder) => readFile(path.join(folder, digest(id)), 'utf8').catch(() => ''));
      return Math.max(...(await Promise.all(texts)).map((text) => Number(text) || 0));
    },
    async write(id, count) {
      for (const folder of folders) {
        await writeIn(folder, id, count).catch((error: unknown) => {
          const message = `cannot write to ${folder}, so an old copy of the data directory may go unnoticed`;
          if (!warned.has(folder)) logger.warn({ reason: messageOf(error) }, message);
          warned.add(folder);
        });
      }
    },
  };
}
