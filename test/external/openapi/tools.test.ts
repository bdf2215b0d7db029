// Other people's linters and generators, on our documents. `npm ci` in tools/ installs them.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { lu61, ROOT, scratchDirectory, startLu61 } from '../../support/cli.js';
import { startTestGateway } from '../../support/gateway.js';

const TOOLS = path.join(import.meta.dirname, 'tools');
const BANK = path.join(ROOT, 'examples/bank/lu61.yaml');
const DOCUMENTS = ['bank.json', 'kinds.json', 'served.json'];
const scratch = scratchDirectory();
const at = (name: string) => path.join(scratch.path, name);

function run(tool: string, ...args: string[]) {
  const env = { PATH: process.env.PATH, REDOCLY_TELEMETRY: 'off', REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true' };
  const { status, stdout, stderr } = spawnSync(path.join(TOOLS, 'node_modules/.bin', tool), args, {
    cwd: scratch.path,
    env,
    encoding: 'utf8',
  });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

function print(command: string, config: string, file: string) {
  const { status, stdout, stderr } = lu61([command, '--config', config]);
  expect(status, stderr).toBe(0);
  writeFileSync(at(file), stdout);
}

beforeAll(async () => {
  if (!existsSync(path.join(TOOLS, 'node_modules')))
    throw new Error(`first run: npm ci --ignore-scripts --prefix ${TOOLS}`);
  symlinkSync(path.join(TOOLS, 'node_modules'), at('node_modules'));
  print('openapi', BANK, 'bank.json');
  print('openapi', path.join(ROOT, 'fixtures/api/lu61.yaml'), 'kinds.json');
  const gateway = await startTestGateway();
  writeFileSync(at('served.json'), JSON.stringify((await gateway.get('/openapi.json')).body));
  await gateway.close();
});
afterAll(scratch.remove);

test("Spectral's recommended rules find nothing", () => {
  expect(
    run('spectral', 'lint', '-r', path.join(TOOLS, 'spectral.yaml'), '-F', 'hint', ...DOCUMENTS),
  ).toContain('No results');
}, 180_000);

test.each(DOCUMENTS)("Redocly's recommended rules find nothing in %s", (file) => {
  const { problems } = JSON.parse(
    run('redocly', 'lint', '--extends', 'recommended', '--format', 'json', file),
  );
  expect(problems.map(({ message, location }) => `${location[0].pointer}: ${message}`)).toEqual([]);
});

test('a generated client compiles under strict, and calls every route of the bank', async () => {
  run('openapi-typescript', 'bank.json', '-o', 'bank.mts');
  run('openapi-typescript', 'kinds.json', '-o', 'kinds.mts');
  print('types', path.join(ROOT, 'fixtures/api/lu61.yaml'), 'own.mts');
  copyFileSync(path.join(import.meta.dirname, 'client.mts.txt'), at('client.mts'));
  run('tsc', '--strict', '--skipLibCheck', '--module', 'nodenext', 'client.mts', 'kinds.mts', 'own.mts');
  const gateway = await startLu61(['serve', '--simulate', '--config', BANK]);
  onTestFinished(() => gateway.stop());
  const { callEveryRoute } = await import(at('client.mjs'));
  expect(await callEveryRoute(gateway.ready.url)).toEqual({
    phone: '8-111-1111',
    nobody: 'No such customer',
    changed: 'queued',
    paid: '974.90',
    refused: [422, 'completed'],
    shown: '974.90',
  });
}, 180_000);
