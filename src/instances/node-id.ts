import { randomBytes } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { GatewayError, messageOf } from '../core/errors.js';

/** The host keeps its sequence numbers by our station's identity, so that has to outlive a restart. */
export async function nodeId(dataDirectory: string): Promise<string> {
  const file = path.join(dataDirectory, 'node-id');
  try {
    await mkdir(dataDirectory, { recursive: true, mode: 0o700 });
    return (await readFile(file, 'utf8')).trim();
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ENOENT') {
      throw new GatewayError(
        'bad-input',
        `cannot use the data directory ${dataDirectory}: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
  const id = randomBytes(8).toString('hex');
  await writeFile(`${file}.new`, `${id}\n`, { flush: true });
  await rename(`${file}.new`, file);
  return id;
}
