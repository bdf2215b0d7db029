// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before the compiler is there.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const modified = (file) => statSync(new URL(file, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(words) {
  // Standard output belongs to the command that follows.
  const { status } = spawnSync(`npm ${words}`, { cwd: fileURLToPath(root), shell: true, stdio: [0, 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const installed = modified('node_modules/.package-lock.json') >= modified('package-lock.json');
if (!installed) npm('ci --include=dev --no-audit --no-fund');
else if (!process.argv.includes('--no-build')) npm('run --silent build');
