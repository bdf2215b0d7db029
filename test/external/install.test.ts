// The two ways to install, each into an empty project outside the checkout. Both use the npm registry.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT, scratchDirectory } from '../support/files.js';

const MINUTES = 15 * 60_000;
const scratch = scratchDirectory();
const at = (...names: string[]) => path.join(scratch.path, ...names);

/** Under `npm run`, the checkout's own tools are on the PATH, and would hide a missing dependency. */
const env = {
  ...process.env,
  PATH: process.env.PATH?.split(path.delimiter)
    .filter((entry) => !entry.startsWith(ROOT))
    .join(path.delimiter),
  SCARF_ANALYTICS: 'false',
};

async function run(directory: string, program: string, ...args: string[]) {
  const { stdout } = await promisify(execFile)(program, args, { cwd: directory, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  });
  return stdout;
}

async function installed(name: string, ...packages: string[]) {
  mkdirSync(at(name));
  writeFileSync(at(name, 'package.json'), '{"type": "module", "private": true}');
  await run(at(name), 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
  const lu61 = (...args: string[]) => run(at(name), at(name, 'node_modules/.bin/lu61'), ...args);
  expect(await lu61('demo', '--once', '--port', '0')).toMatch(
    /"OUT-FIRST-NAME":"FIRST1"[^]*"transid":"DEMO"/,
  );
  expect(existsSync(at(name, 'node_modules/lu61-gateway/host/cics/LU61WEB.cbl'))).toBe(true);
  await lu61('init');
  expect(await lu61('check')).toContain('is valid');
}

beforeAll(async () => {
  const unbuilt = (file: string) => !/^(\.git|\.lu61|dist|node_modules)$/.test(path.relative(ROOT, file));
  cpSync(ROOT, at('source'), { recursive: true, filter: unbuilt });
  const git = (...args: string[]) =>
    run(at('source'), 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
  await git('init', '--quiet');
  await git('add', '.');
  await git('commit', '--quiet', '--message', 'The working tree');
});
afterAll(scratch.remove);

const CONSUMER = `
import { codePage, GatewayError, startSandbox, type Config, type Transaction } from 'lu61-gateway';

const hello: Transaction = { code: 'HELLO', run: ({ text }) => [\`HELLO \${text.join()}\`] };
const services = { hello: { system: 'IMSA', transaction: 'HELLO' } } satisfies Config['services'];
// @ts-expect-error -- a service needs its transaction
export const incomplete: Config = { services: { hello: { system: 'IMSA' } } };

const sandbox = await startSandbox({ transactions: [hello], config: { services } });
const { body } = await sandbox.call<{ records: string[] }>('hello', { records: ['TYPES'] });
const refused: unknown = await sandbox.converse('NONE', { records: ['X'] }).catch((error: unknown) => error);
console.log(body.records[0], refused instanceof GatewayError && refused.outcome, codePage(37).encode('A')[0]);
await sandbox.close();
`;

test('from npm pack, with types that a strict program compiles against', { timeout: MINUTES }, async () => {
  const tarball = (await run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', scratch.path)).trim();
  await installed('packed', at(tarball), '@types/node@20');
  writeFileSync(at('packed/app.ts'), CONSUMER);
  const tsc = path.join(ROOT, 'node_modules/typescript/bin/tsc');
  await run(
    at('packed'),
    process.execPath,
    tsc,
    'app.ts',
    ...'--strict --module nodenext --target es2022 --types node'.split(' '),
  );
  expect(await run(at('packed'), process.execPath, 'app.js')).toBe('HELLO TYPES not-sent 193\n');
});

test('from a git URL', { timeout: MINUTES }, () =>
  installed('cloned', `git+${pathToFileURL(at('source')).href}`),
);
