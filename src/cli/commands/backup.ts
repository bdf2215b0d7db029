import { rename, rm, stat, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { messageOf } from '../../core/errors.js';
import { checkBackup, isBackup } from '../../operator/backup-file.js';
import { callGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';

async function backup(file: string, options: OperatorOptions): Promise<void> {
  if (!(await mayReplace(file))) throw new Error(`${file} exists and is not a backup: name another file`);
  const { body } = await callGateway(options, 'POST', '/v1/backup');
  // An earlier backup of this name stays until the new one is known to be whole.
  const draft = `${file}.${process.pid}.part`;
  try {
    await writeFile(draft, body ?? '', { mode: 0o600, flush: true }).catch((cause: unknown) => {
      throw new Error(`the backup did not reach ${file}: ${messageOf(cause)}`, { cause });
    });
    const { takenAt } = await checkBackup(draft, `what ${options.url} sent`);
    const replaced = await stat(file).then(
      () => ', in place of an earlier one',
      () => '',
    );
    await rename(draft, file);
    console.log(`Wrote the backup of ${takenAt} to ${file}${replaced}.`);
  } finally {
    await rm(draft, { force: true });
  }
}

async function mayReplace(file: string): Promise<boolean> {
  const found = await stat(file).catch(() => undefined);
  return !found || (found.isFile() && (found.size === 0 || (await isBackup(file))));
}

export function define(command: Command): void {
  withGatewayOptions(command)
    .description("save a running gateway's starts, replies, keys and logs to a file")
    .argument('<file>')
    .action(backup);
}
