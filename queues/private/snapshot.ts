// The contents of a private Redis as one RDB file, and the way back.
import { open, rm, type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, messageOf } from '../../src/core/errors.js';
import { KEY } from '../keys.js';
import type { Store } from '../store.js';

const POLL_MS = 50;
const FILE = 'dump.rdb';

/** Redis loads a file of this name that begins with an RDB file, and then runs the commands that follow it. */
export const APPEND_ONLY_FILE = 'appendonly.aof';

/** The command that marks a store as restored, as an append-only file has it. */
export function restoreMark(reason: string): string {
  const words = ['SET', KEY.restored, reason];
  return `*${words.length}\r\n${words.map((word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`).join('')}`;
}

/** Redis forks for it, so it shows one instant and holds nothing up. Its file has no name, and goes when it is closed. */
export async function snapshot(store: Store, directory: string): Promise<FileHandle> {
  const refusedForNow = (error: unknown): boolean => {
    if (!/in progress|is active/.test(messageOf(error))) throw error;
    return true;
  };
  while (await store.call((redis) => redis.bgsave().then(() => false, refusedForNow))) await sleep(POLL_MS);
  let state: string;
  do {
    await sleep(POLL_MS);
    state = await store.call((redis) => redis.info('persistence'));
  } while (state.includes('rdb_bgsave_in_progress:1'));
  if (!state.includes('rdb_last_bgsave_status:ok')) {
    const message = `Redis could not write its contents to ${directory}: see redis.log there`;
    throw new GatewayError('unavailable', message);
  }
  const file = path.join(directory, FILE);
  const handle = await open(file);
  await rm(file);
  return handle;
}
