import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { lu61, startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';
import { ebcdic } from '../support/imsconnect-wire.js';
import { startListener } from '../support/imsconnect.js';
import { until } from '../support/waiting.js';

const [RIGHT, WRONG] = ['Zq7right', 'Zq7wrong'];

test('a password reaches no log, error, status, capture, trace or stored file', async () => {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const [config, capture, data] = ['lu61.yaml', 'wire.pcap', 'data'].map((name) =>
    path.join(scratch.path, name),
  );
  const { address } = await startListener({ users: { ANN: { password: RIGHT } } });
  const system = (password: string, rest = {}) => ({
    protocol: 'imsconnect',
    address,
    sessions: 1,
    racf: { user: 'ANN', password },
    ...rest,
  });
  const systems = {
    GOOD: system(RIGHT, { syncLevel: 'confirm' }),
    TEXT: system(RIGHT, { encoding: 'ascii' }),
    BAD: system(WRONG, { replyTransids: ['RPLY'] }),
  };
  writeFileSync(config, JSON.stringify({ systems }));
  const server = await startLu61(['serve', '--config', config, '--pcap', capture, '--data-dir', data]);
  onTestFinished(async () => void (await server.stop()));

  const client = await httpClient(server.ready.url);
  const converse = (sysid: string, text: string) =>
    client.post(`/v1/systems/${sysid}/converse`, { records: [text] });
  await until(async () => expect((await client.get('/readyz')).status).toBe(503));
  const answers = [
    await converse('GOOD', 'ECHO A'),
    await converse('TEXT', 'ECHO A'),
    await converse('GOOD', 'ABEND A'),
    await converse('BAD', 'ECHO A'),
    await client.get('/v1/systems'),
  ];
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 502, 503, 200]);
  expect(answers[3].body.detail).toMatch(/the password is wrong/);
  const pages = [
    await client.get('/readyz'),
    await client.get('/metrics'),
    await client.get('/openapi.json'),
  ];
  await server.stop();

  const trace = lu61(['trace', capture, '--hex']).stdout;
  expect(trace).toContain('user=ANN');
  const stored = readdirSync(data, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const everything = Buffer.concat([
    Buffer.from(
      JSON.stringify([...answers, ...pages]) +
        server.stderr() +
        trace +
        trace.replaceAll(' ', '').toLowerCase(),
    ),
    readFileSync(capture),
    ...stored.map(({ parentPath, name }) => readFileSync(path.join(parentPath, name))),
  ]);
  const forms = [RIGHT, WRONG].flatMap((password) => [Buffer.from(password), ebcdic(password)]);
  expect(
    forms.filter((form) => everything.includes(form) || everything.includes(form.toString('hex'))),
  ).toEqual([]);
});
