#!/usr/bin/env node
import { CommanderError } from 'commander';
import { messageOf } from '../core/errors.js';
import { buildProgram } from './program.js';

const EXIT_FAULT = 1;
const EXIT_USAGE = 2;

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
