// Loaded into the gateway's process before it starts. On SIGUSR2 it writes what the process holds to a file.
import { readdirSync, renameSync, writeFileSync } from 'node:fs';

export interface Holdings {
  /** Heap and buffers after a full collection, in megabytes. */
  memory: number;
  /** Sockets and files. */
  descriptors: number;
}

const file = new URL(import.meta.url).searchParams.get('file') ?? '';

process.on('SIGUSR2', () => {
  // The first collection only queues the release of buffers.
  globalThis.gc?.();
  globalThis.gc?.();
  const { heapUsed, external } = process.memoryUsage();
  const holdings: Holdings = {
    memory: (heapUsed + external) / 2 ** 20,
    descriptors: readdirSync('/dev/fd').length,
  };
  writeFileSync(`${file}.new`, JSON.stringify(holdings));
  renameSync(`${file}.new`, file);
});
