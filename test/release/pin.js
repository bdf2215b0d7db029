// Writes the snapshots of a release: node test/release/pin.js CHECKOUT NAME [SNAPSHOT...]
// An earlier release's snapshots are never written again.
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { makeStore } from './make-store.js';
import { READERS } from './read-checkout.js';

const makers = { ...READERS, store: makeStore };
const [checkout, name, ...wanted] = process.argv.slice(2);
if (!name || wanted.some((snapshot) => !(snapshot in makers))) {
  console.error(`usage: node test/release/pin.js CHECKOUT NAME [${Object.keys(makers).join('|')}]...`);
  process.exit(2);
}

const folder = path.resolve(import.meta.dirname, '../../fixtures/release', name);
mkdirSync(folder, { recursive: true });
for (const snapshot of wanted.length > 0 ? wanted : Object.keys(makers)) {
  const file = path.join(folder, `${snapshot}.json`);
  writeFileSync(
    file,
    `${JSON.stringify(await makers[snapshot](path.resolve(checkout), { brief: true }), null, 1)}\n`,
  );
  console.log(file);
}
