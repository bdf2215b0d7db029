import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import { packageFile } from '../../core/package.js';
import { editorSchema } from '../../gateway/config/json-schema.js';
import { DEFAULT_CONFIG } from '../config-option.js';
import { curlCommand, trialCommand } from '../suggested-commands.js';

const COPYBOOKS = ['copybooks/phonebook-in.cpy', 'copybooks/phonebook-out.cpy'];
const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };

async function starterFiles(): Promise<Map<string, string | Buffer>> {
  const files = new Map<string, string | Buffer>([
    [DEFAULT_CONFIG, await readFile(packageFile('assets/starter/lu61.yaml'))],
    ['lu61.schema.json', `${JSON.stringify(editorSchema(), null, 2)}\n`],
    ['.gitignore', '.lu61\n'],
  ]);
  for (const name of COPYBOOKS) files.set(name, await readFile(packageFile(`assets/samples/${name}`)));
  return files;
}

export function define(command: Command): void {
  command
    .description('write a commented starter configuration')
    .argument('[dir]', 'where to put it', '.')
    .action(async (directory: string) => {
      const config = path.join(directory, DEFAULT_CONFIG);
      if (existsSync(config)) throw new Error(`${config} is there already, and is left as it is`);
      await mkdir(path.join(directory, 'copybooks'), { recursive: true });
      for (const [name, content] of await starterFiles()) {
        const file = path.join(directory, name);
        const present = existsSync(file);
        if (!present) await writeFile(file, content);
        console.log(`${present ? 'Kept ' : 'Wrote'} ${file}`);
      }
      console.log(`
Try it against the simulator:

  ${trialCommand(config)}
  ${curlCommand('http://127.0.0.1:8061', 'phonebook', LOOKUP)}

Then add your own transaction:

  lu61 add service NAME --transaction CODE --request IN.cpy --reply OUT.cpy`);
    });
}
