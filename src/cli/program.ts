import { readdirSync } from 'node:fs';
import { Command } from 'commander';
import { description, version } from '../core/package.js';

/** Each file in commands/ is the subcommand of its name. */
interface Subcommand {
  define(command: Command): void;
}

export async function buildProgram(wanted?: string): Promise<Command> {
  const program = new Command('lu61').description(description).version(version).exitOverride();
  const names = readdirSync(new URL('commands', import.meta.url))
    .filter((file) => file.endsWith('.js'))
    .map((file) => file.slice(0, -'.js'.length));
  // Only help and misspellings need them all.
  for (const name of wanted !== undefined && names.includes(wanted) ? [wanted] : names) {
    const subcommand = (await import(`./commands/${name}.js`)) as Subcommand;
    subcommand.define(program.command(name));
  }
  return program;
}
