// The lint rule that keeps tests of a protocol's name inside its own folder.
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { protocolNames } from '../../scripts/protocol-names.js';
import { DRIVERS } from '../../src/protocols/index.js';
import { ROOT } from '../support/files.js';

const config: any = {
  files: ['**/*.ts'],
  languageOptions: { parser: tseslint.parser },
  plugins: { local: { rules: { names: protocolNames } } },
  rules: { 'local/names': 'error' },
};

const lint = (code: string, file = 'src/services/a.ts') =>
  new Linter({ cwd: ROOT }).verify(code, config, path.join(ROOT, file)).map(({ message }) => message);
const refusal = (name: string) => [expect.stringContaining(`do not test for '${name}'`)];

test.each([
  ["link.protocol === 'appc'", 'appc'],
  ["'ims' != kind", 'ims'],
  ['kind !== `cics`', 'cics'],
  ["switch (protocol) { case 'mro': }", 'mro'],
  ["(['lu61', 'other'] as const).includes(protocol)", 'lu61'],
  ["protocols.includes('imsconnect')", 'imsconnect'],
  ["protocol.startsWith('ims')", 'ims'],
  ["const SNA = new Set(['lu61']); const isSna = (name: string) => SNA.has(name);", 'lu61'],
  ["class Leg { #is() {} run() { this.#is('mro') } }", 'mro'],
  ["isKind(system, 'ims')", 'ims'],
  ["const OWN = 'mro'; protocol === OWN", 'mro'],
])('%s is refused', (code, name) => {
  expect(lint(code)).toEqual(refusal(name));
});

test.each([
  "open({ protocol: 'appc', kind: 'cics' })",
  'a.protocol === b.protocol',
  "rules.transfer === 'chains'",
  "for (const name of names) name === 'other'",
])('%s is allowed', (code) => {
  expect(lint(code)).toEqual([]);
});

test("a protocol's folder may test its own name and the kind of system, and no other protocol's name", () => {
  expect(lint("protocol === 'mro' && kind === 'cics'", 'src/protocols/mro/a.ts')).toEqual([]);
  expect(lint("protocol === 'appc'", 'src/protocols/mro/a.ts')).toEqual(refusal('appc'));
  for (const file of ['src/protocols/a.ts', 'src/protocols/private-starts/a.ts'])
    expect(lint("protocol === 'mro'", file)).toEqual(refusal('mro'));
});

test('each driver is listed, and has the name of its folder, from which the rule takes it', () => {
  const files = readdirSync(path.join(ROOT, 'src/protocols'), { recursive: true, encoding: 'utf8' });
  const folders = files
    .filter((file) => path.basename(file) === 'driver.ts')
    .map((file) => path.dirname(file));
  expect(DRIVERS.map(({ name }) => name).sort()).toEqual(folders.sort());
});
