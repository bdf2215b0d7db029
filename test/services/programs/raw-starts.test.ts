// POST /v1/starts to the systems that take only CICS commands.
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { bind } from '../../../src/core/bind.js';
import { startSimulator } from '../../../src/simulator/index.js';
import { scratchDirectory } from '../../support/files.js';
import { startTestGateway } from '../../support/gateway.js';
import { until } from '../../support/waiting.js';

test("the host program gets the caller's request id, and ELM takes no START", async () => {
  const scratch = scratchDirectory();
  onTestFinished(() => scratch.remove());
  const simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 });
  onTestFinished(() => simulator.close());
  let sent = '';
  const proxy = createServer((client) => {
    const host = connect(Number(simulator.cicsweb.split(':')[1]), '127.0.0.1');
    client.on('data', (bytes: Buffer) => (sent += bytes.toString('latin1')));
    for (const socket of [client, host]) socket.on('error', () => {});
    client.pipe(host).pipe(client);
  });
  const { port } = await bind(proxy, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => void proxy.close());
  const gateway = await startTestGateway({ systems: { CICW: { address: `127.0.0.1:${port}` } } });
  onTestFinished(() => gateway.close());
  await until(() => expect(gateway.gateway.messaging.health().up).toBe(true));

  const start = (sysid: string) =>
    gateway.post('/v1/starts', { sysid, transid: 'TALL', records: ['A'] }, { 'x-request-id': 'order-17' });
  expect((await start('CICW')).status).toBe(202);
  await until(() => expect(sent).toMatch(/x-request-id: order-17/i));
  expect((await start('CICE')).body).toMatchObject({ outcome: 'not-sent', field: 'sysid' });
});
