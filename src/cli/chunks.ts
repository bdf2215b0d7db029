// Bulk input and output through memory that is used again. Streams allocate every chunk afresh, which
// takes longer than converting it.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { fileError } from '../core/file-error.js';

/** Small enough for a chunk and its output to stay in the processor's cache. */
const CHUNK_BYTES = 512 * 1024;
const STANDARD_INPUT = 0;

/** A FILE argument in chunks, each valid until the next is asked for. None, or `-`, is standard input. */
export async function* readChunks(file = '-'): AsyncGenerator<Buffer> {
  if (file === '-' && !fstatSync(STANDARD_INPUT).isFile()) {
    yield* process.stdin;
    return;
  }
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let descriptor: number | undefined;
  try {
    descriptor = file === '-' ? STANDARD_INPUT : openSync(file, 'r');
    for (let length; (length = readSync(descriptor, chunk)) > 0;) yield chunk.subarray(0, length);
  } catch (cause) {
    throw fileError(file, cause);
  } finally {
    if (descriptor !== undefined && file !== '-') closeSync(descriptor);
  }
}

/** Resolves once the chunk's memory is free again. Errors go to the handler in main.ts. */
export function writeChunk(chunk: Buffer): Promise<void> {
  return new Promise((resolve) => process.stdout.write(chunk, () => resolve()));
}
