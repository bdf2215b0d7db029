import path from 'node:path';
import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { importDirections } from '../scripts/import-directions.js';
import { ROOT } from './support/files.js';

const config: any = {
  plugins: { local: { rules: { importDirections } } },
  rules: { 'local/importDirections': 2 },
};

test.each([
  ['src/units/a.js', '../messaging/b.js', undefined],
  ['src/a.js', './gateway/b.js', undefined],
  ['test/core/a.js', '../../src/cli/b.js', undefined],
  ['src/messaging/starts/a.js', '../../units/b.js', 'src/messaging may not import from src/units'],
  ['src/tools/a.js', '../library.js', 'src/tools may not import from src'],
  ['src/cli/a.js', '../../test/b.js', 'src/cli may not import from test'],
  ['src/simulator/a.js', '../../queues/b.js', 'src/simulator may not import from queues'],
  ['src/simulator/referee/a.js', '../../core/b.js', 'src/simulator/referee may not import from src/core'],
  ['src/new/a.js', 'zod', 'src/new needs a place in the list of folders in scripts/import-directions.js'],
])('%s imports %s', (file, source, refusal) => {
  const messages = new Linter({ cwd: ROOT }).verify(`import '${source}';`, config, path.join(ROOT, file));
  expect(messages[0]?.message).toBe(refusal);
});
