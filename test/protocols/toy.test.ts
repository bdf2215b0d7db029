// A new protocol needs one folder and one line. Both are added here to a copy of the build.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, symlinkSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { DIST } from '../support/cli.js';
import { ROOT, scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
const inCopy = (file: string) => path.join(scratch.path, file);
const main = inCopy('dist/src/cli/main.js');
const config = ['--config', inCopy('gateway.yaml')];
const run = async (...args: string[]) =>
  (await promisify(execFile)(process.execPath, [main, ...args])).stdout;

const received: string[] = [];
const server = net.createServer((socket) =>
  socket.once('data', (bytes: Buffer) => {
    received.push(bytes.toString('hex'));
    socket.end(bytes.reverse());
  }),
);

beforeAll(async () => {
  for (const name of ['dist/src', 'dist/codecs', 'dist/queues', 'package.json'])
    cpSync(path.join(ROOT, name), inCopy(name), { recursive: true });
  for (const name of ['node_modules', 'assets']) symlinkSync(path.join(ROOT, name), inCopy(name));

  cpSync(path.join(DIST, 'proof/protocols/toy'), inCopy('dist/src/protocols/toy'), { recursive: true });
  appendFileSync(inCopy('dist/src/protocols/drivers.js'), "\nexport { toy } from './toy/driver.js';\n");

  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as net.AddressInfo;
  const systems = { TOY: { protocol: 'toy', kind: 'cics', address: `127.0.0.1:${port}` } };
  const services = { reverse: { system: 'TOY', transaction: 'REV' } };
  writeFileSync(inCopy('gateway.yaml'), JSON.stringify({ systems, services, logLevel: 'error' }));
});

afterAll(() => {
  server.close();
  scratch.remove();
});

test('it serves a service, and is listed, captured and traced', async () => {
  const capture = inCopy('toy.pcap');
  const args = ['serve', ...config, '--pcap', capture, '--port', '0', '--json'];
  const gateway = spawn(process.execPath, [main, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void gateway.kill());
  const [ready] = await once(createInterface(gateway.stdout), 'line');
  const { url } = JSON.parse(ready);

  const response = await fetch(`${url}/v1/services/reverse`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ records: ['ABC'] }),
  });
  expect(await response.json()).toEqual({ records: ['CBA'] });
  expect(received).toEqual(['c1c2c3']);
  expect(await (await fetch(`${url}/v1/systems`)).json()).toMatchObject({
    systems: [{ sysid: 'TOY', protocol: 'toy', state: 'up' }],
  });

  gateway.kill();
  await once(gateway, 'close');
  expect(await run('trace', capture)).toMatch(/Toy connection.*"ABC".*"CBA"/s);
});

test('it is checked, and has host definitions', async () => {
  const [checked, definitions] = await Promise.all([
    run('check', ...config, '--connect', '--transaction', 'REV'),
    run('definitions', ...config),
  ]);
  expect(checked).toMatch(/pool.*REV was answered/s);
  expect(definitions).toMatch(/Toy server for TOY\nPORT \d+/);
});
