import type { Command } from 'commander';
import { restore } from '../../operator/restore.js';

async function run(file: string, { dataDir }: { dataDir: string }): Promise<void> {
  const { takenAt, directory, setAside } = await restore(file, dataDir);
  console.log(`Restored the backup of ${takenAt} to ${directory}.`);
  if (setAside) console.log(`The data that was there is now in ${setAside}.`);
  console.log('Its unfinished starts will be in doubt. Start the gateway, then see `lu61 starts indoubt`.');
  console.log('Idempotency keys that were first used after the backup are lost: a repeat of one runs again.');
}

export function define(command: Command): void {
  command
    .description('fill the data directory of a stopped gateway from a backup')
    .argument('<file>')
    .requiredOption('--data-dir <dir>', 'the data directory; what it holds is set aside')
    .action(run);
}
