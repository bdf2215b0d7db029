#!/usr/bin/env node
import { readdirSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { messageOf } from '../core/errors.js';
import { description, version } from '../core/package.js';

/** Each file in commands/ is the subcommand of its name. */
interface Subcommand {
  define(command: Command): void;
}

const EXIT_FAULT = 1;
const EXIT_USAGE = 2;

async function buildProgram(wanted: string | undefined): Promise<Command> {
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

// A reader that has seen enough, such as `head`, is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`lu61: cannot write the output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : EXIT_FAULT);
});

try {
  await (await buildProgram(process.argv[2])).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  } else {
    console.error(`lu61: ${messageOf(error).replace(/\s*\n\s*/g, ' ')}`);
    process.exitCode = EXIT_FAULT;
  }
}
