// Writes the generated part of each reference page: npm run docs. With --check it only compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { commandReference } from './commands.js';
import { keyReference } from './keys.js';

/** What stands above this line is written by hand. */
const MARKER = '<!-- The rest is written by `npm run docs`. -->';

const PAGES = {
  'docs/reference/configuration.md': keyReference(),
  'docs/reference/commands.md': await commandReference(),
};

for (const [page, generated] of Object.entries(PAGES)) {
  const filepath = fileURLToPath(new URL(`../../../${page}`, import.meta.url));
  const before = readFileSync(filepath, 'utf8').replaceAll('\r\n', '\n');
  const text = [before.split(MARKER)[0], MARKER, generated].join('\n\n');
  const after = await format(text, { ...(await resolveConfig(filepath)), filepath });
  if (after === before) continue;
  if (process.argv.includes('--check')) {
    console.error(`${page} is behind the code. Write it again with: npm run docs`);
    process.exitCode = 1;
  } else {
    writeFileSync(filepath, after);
  }
}
