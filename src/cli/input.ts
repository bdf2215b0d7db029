import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { fileError } from '../core/file-error.js';

const CHUNK_BYTES = 1024 * 1024;

/** A FILE argument as a stream. None, or `-`, is standard input. */
export async function openInput(file = '-'): Promise<Readable> {
  if (file === '-') return process.stdin;
  try {
    const handle = await open(file);
    if (!(await handle.stat()).isDirectory()) return handle.createReadStream({ highWaterMark: CHUNK_BYTES });
    await handle.close();
    throw new Error('it is a directory');
  } catch (cause) {
    throw fileError(file, cause);
  }
}

export async function readInput(file?: string): Promise<Buffer> {
  return buffer(await openInput(file));
}
