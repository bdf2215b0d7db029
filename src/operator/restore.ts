// Makes a data directory from a backup.
import { createReadStream, existsSync } from 'node:fs';
import { appendFile, mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { DirectoryLock, isInUse } from '../../queues/private/directory-lock.js';
import { APPEND_ONLY_FILE, restoreMark } from '../../queues/private/snapshot.js';
import { GatewayError } from '../core/errors.js';
import { checkBackup, PLAIN_FILES } from './backup-file.js';

/** Redis's address and the site's own settings stay, so that consumers find it as before. */
const KEPT = new Set(['identity.json', 'local.conf']);
const PRIVATE = { mode: 0o600, flush: true };

export interface Restoration {
  takenAt: string;
  directory: string;
  /** Where the data that the directory had is now. */
  setAside?: string;
}

async function setAside(directory: string): Promise<string | undefined> {
  const ofRedis = (await readdir(path.join(directory, 'redis'))).filter((name) => !KEPT.has(name));
  const plain = PLAIN_FILES.filter((name) => existsSync(path.join(directory, name)));
  const names = [...ofRedis.map((name) => path.join('redis', name)), ...plain];
  if (names.length === 0) return undefined;
  const aside = await mkdtemp(path.join(directory, 'before-restore-'));
  await mkdir(path.join(aside, 'redis'));
  for (const name of names) await rename(path.join(directory, name), path.join(aside, name));
  return aside;
}

/** `lu61 demo` and `serve --simulate` keep the gateway's data one folder down, beside the simulator's. */
function gatewayDirectory(given: string): string {
  const hasData = (directory: string): boolean => existsSync(path.join(directory, 'node-id'));
  const below = path.join(given, 'gateway');
  return hasData(below) && !hasData(given) ? below : given;
}

/** Changes nothing until the backup is known to be whole and has been copied. It deletes nothing. */
export async function restore(file: string, dataDirectory: string): Promise<Restoration> {
  const directory = gatewayDirectory(dataDirectory);
  const { takenAt, files, rdb } = await checkBackup(file);
  const redis = path.join(directory, 'redis');
  if (await isInUse(redis))
    throw new GatewayError('conflict', `a gateway is using ${directory}: stop it first`);
  const lock = await DirectoryLock.take(redis);
  const draft = path.join(directory, 'restoring');
  try {
    await writeFile(draft, createReadStream(file, rdb), PRIVATE);
    // The mark is in the same file as the data, so Redis never has the one without the other.
    await appendFile(draft, restoreMark(`it was restored from a backup of ${takenAt}`), PRIVATE);
    const aside = await setAside(directory);
    for (const [name, text] of Object.entries(files))
      await writeFile(path.join(directory, name), text, PRIVATE);
    await rename(draft, path.join(redis, APPEND_ONLY_FILE));
    return { takenAt, directory, setAside: aside };
  } finally {
    await rm(draft, { force: true });
    lock.release();
  }
}
