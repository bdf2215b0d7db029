import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { lu61, startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';
import { until } from '../support/waiting.js';

const scratch = scratchDirectory();
const at = (name: string) => path.join(scratch.path, name);
const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
afterAll(scratch.remove);

async function running(args: string[]) {
  const child = await startLu61(args);
  onTestFinished(() => child.stop());
  return child;
}

test('demo --once shows both calls and exits', () => {
  const { status, stdout } = lu61(['demo', '--once', '--port', '0', '--data-dir', at('once')]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/"OUT-FIRST-NAME":"FIRST1"[^]*"transid":"DEMO"/);
});

test('demo --json prints every address, and SIGTERM lets a call in progress finish', async () => {
  const demo = await running(['demo', '--data-dir', at('demo')]);
  expect(Object.keys(demo.ready)).toEqual(
    expect.arrayContaining(['url', 'redis', 'simulator', 'dlsw', 'imsconnect']),
  );
  const client = await httpClient(demo.ready.url);
  const call = client.post('/v1/systems/IMSA/converse', { records: ['SLOW 2000 DRAINED'] });
  let answered = false;
  void call.finally(() => (answered = true));
  const sessions = async () => (await client.get('/v1/systems/IMSA')).body.sessions;
  await until(async () =>
    expect(answered || (await sessions()).some(({ state }) => state === 'busy')).toBe(true),
  );
  expect(await demo.stop()).toBe(0);
  expect((await call).body.records).toEqual(['2000 DRAINED']);
});

test('serve runs on what simulate wrote, and reloads its services without dropping a call', async () => {
  await running(['simulate', '--data-dir', at('host')]);
  const file = at('host/lu61.yaml');
  const gateway = await running(['serve', '--config', file, '--data-dir', at('gateway')]);
  const client = await httpClient(gateway.ready.url);
  const slow = client.post('/v1/systems/IMSA/converse', { records: ['SLOW 1000 KEPT'] });

  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace(
      '\nservices:\n',
      '\nservices:\n  echo: {system: IMSA, transaction: ECHO}\n',
    ),
  );
  gateway.child.kill('SIGHUP');
  await expect
    .poll(async () => (await client.post('/v1/services/echo', { records: ['NEW'] })).body.records, {
      timeout: 20_000,
    })
    .toEqual(['NEW']);
  expect((await slow).body.records).toEqual(['1000 KEPT']);

  appendFileSync(file, 'nonsense: true\n');
  gateway.child.kill('SIGHUP');
  await expect.poll(gateway.stderr, { timeout: 20_000 }).toContain('nothing was reloaded');
  expect((await client.post('/v1/services/phonebook', LOOKUP)).status).toBe(200);
});

describe('exit status', () => {
  test.each([[['frobnicate']], [['serve', '--prot', '1']], [['demo', '--port', '70000']], [[]]])(
    '%j is wrong usage',
    (args) => {
      expect(lu61(args).status).toBe(2);
    },
  );

  test('a fault in the input is 1, with one line that names it', () => {
    const { status, stderr } = lu61(['serve', '--config', '-', '--data-dir', at('never')], 'sytems: {}\n');
    expect([status, stderr]).toEqual([
      1,
      'lu61: standard input:1: sytems: unknown key; did you mean systems?\n',
    ]);
  });
});
