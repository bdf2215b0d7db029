// A backup: a line that names the format, a line of JSON, Redis's RDB file, and the SHA-256 of all that.
import { createHash } from 'node:crypto';
import { open, readFile, type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import { GatewayError } from '../core/errors.js';

const NAME = 'lu61-backup ';
const FIRST_LINE = `${NAME}1\n`;
const SUM_BYTES = 32;
const MOST_HEAD_BYTES = 1024 * 1024;

/** What the data directory holds besides Redis. The password of Redis stays out of a backup. */
export const PLAIN_FILES = ['node-id', 'out-of-service.json'] as const;

const headSchema = z.object({
  takenAt: z.iso.datetime(),
  files: z.partialRecord(z.enum(PLAIN_FILES), z.string()),
});

type Head = z.output<typeof headSchema>;

export interface Backup extends Head {
  /** Where the RDB file lies, both ends included. */
  rdb: { start: number; end: number };
}

export async function headOf(dataDirectory: string, now: number): Promise<Head> {
  const files: Head['files'] = {};
  for (const name of PLAIN_FILES) {
    files[name] = await readFile(path.join(dataDirectory, name), 'utf8').catch(
      (error: NodeJS.ErrnoException) => {
        if (error.code !== 'ENOENT') throw error;
        return undefined;
      },
    );
  }
  return { takenAt: new Date(now).toISOString(), files };
}

export async function* backupBytes(head: Head, rdb: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const lines = Buffer.from(`${FIRST_LINE}${JSON.stringify(head)}\n`);
  const sum = createHash('sha256').update(lines);
  yield lines;
  for await (const chunk of rdb) {
    sum.update(chunk);
    yield chunk;
  }
  yield sum.digest();
}

async function bytesAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read({ buffer: Buffer.alloc(length), position });
  return buffer.subarray(0, bytesRead);
}

async function isWhole(handle: FileHandle, end: number): Promise<boolean> {
  if (end < FIRST_LINE.length) return false;
  const sum = createHash('sha256');
  for await (const chunk of handle.createReadStream({ start: 0, end, autoClose: false }))
    sum.update(chunk as Buffer);
  return sum.digest().equals(await bytesAt(handle, end + 1, SUM_BYTES));
}

/** Reads the whole file, and refuses one that is not exactly what a gateway sent. `name` is for errors. */
export async function checkBackup(file: string, name = file): Promise<Backup> {
  const refuse = (why: string): GatewayError => new GatewayError('bad-input', `${name} ${why}`);
  const handle = await open(file);
  try {
    const stats = await handle.stat();
    const top = stats.isFile() ? await bytesAt(handle, 0, MOST_HEAD_BYTES) : Buffer.alloc(0);
    const firstLine = top.toString('latin1', 0, FIRST_LINE.length);
    if (!firstLine.startsWith(NAME)) throw refuse('is not a file that `lu61 backup` wrote');
    const end = stats.size - SUM_BYTES - 1;
    if (!(await isWhole(handle, end))) throw refuse('is cut off or damaged: its checksum is wrong');
    if (firstLine !== FIRST_LINE) throw refuse('was written by a later version of the gateway');
    const start = top.indexOf('\n', FIRST_LINE.length) + 1;
    return {
      ...headSchema.parse(JSON.parse(top.toString('utf8', FIRST_LINE.length, start))),
      rdb: { start, end },
    };
  } finally {
    await handle.close();
  }
}

/** Looks only at the first bytes of the file. */
export async function isBackup(file: string): Promise<boolean> {
  const handle = await open(file);
  return String(await bytesAt(handle, 0, NAME.length).finally(() => handle.close())) === NAME;
}
