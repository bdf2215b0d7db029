import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import tls from 'node:tls';
import { Queue } from 'bullmq';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../queues/connection.js';
import { bind } from '../../src/core/bind.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { imsconnectWire } from '../../src/protocols/imsconnect/wire.js';
import { testRedis } from '../../src/tools/check/redis.js';
import { DURABLE, PATIENT, redisServer } from '../instances/redis-servers.js';
import { startRig } from '../support/messaging.js';
import { certificateAuthority } from '../support/certificates.js';
import { scratchDirectory } from '../support/files.js';
import { closedAddress } from '../support/gateway.js';

const documented = /^ACL SETUSER lu61 (.*)$/m.exec(readFileSync('docs/operate/security.md', 'utf8'))![1];

async function redisWith(rules: string) {
  const server = await redisServer(DURABLE);
  await server.client.call('ACL', 'SETUSER', 'lu61', ...rules.split(' '));
  return { ...server, url: `redis://lu61:PASSWORD@${server.address}` };
}

/** A start that a worker of the gateway takes from its queue, and whose reply comes back through another. */
async function roundTrip(redis: unknown, starts: Queue) {
  const rig = await startRig({ redis, systems: { IMSA: {} } });
  onTestFinished(() => rig.stop());
  await starts.add('start', { sysid: 'IMSA', termid: 'AECHO', rtransid: 'RPLY', records: ['HI'] });
  expect((await rig.take({ transid: 'RPLY' })).records).toEqual(['HI']);
  await starts.close();
}

test.each([documented, documented.replace(' +info', '')])('a user with %s works', async (rules) => {
  const { url, client } = await redisWith(rules);
  const { result, detail } = await testRedis({ url });
  expect([result, detail?.includes('INFO')]).toEqual(['ok', !rules.includes('+info')]);
  await roundTrip(url, new Queue('lu61-starts', { connection: client }));
});

test.each(['~bull:*', '~{lu61}:*', '&{lu61}:mail:*'])(
  'check fails a user without %s, and names it',
  async (rule) => {
    const { url } = await redisWith(documented.replace(` ${rule}`, ''));
    expect(await testRedis({ url })).toMatchObject({
      result: 'failed',
      detail: expect.stringContaining(rule.slice(1)),
    });
  },
);

const authority = certificateAuthority();
const { ca } = authority;

test.each(['localhost', '127.0.0.1'])(
  'a host link to %s sends a server name only if it has one',
  async (host) => {
    const server = tls.createServer(authority.issue('host'));
    onTestFinished(() => void server.close());
    const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
    const accepted = new Promise<tls.TLSSocket>((resolve) => server.once('secureConnection', resolve));
    const stream = await nodeEnv.dial(
      { host, port },
      { wire: imsconnectWire, tls: { ca, servername: undefined } },
    );
    expect((await accepted).servername).toBe(host === 'localhost' && host);
    stream.end();
  },
);

test.each(['rediss://localhost', 'rediss://127.0.0.1'])(
  '%s sends a server name only if it has one',
  async (url) => {
    const server = tls.createServer(authority.issue('redis'));
    onTestFinished(() => void server.close());
    const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
    const client = connect({ url: `${url}:${port}`, tls: { ca } }, 'prompt').on('error', () => undefined);
    const socket = await new Promise<tls.TLSSocket>((resolve) => server.once('secureConnection', resolve));
    expect(socket.servername).toBe(url.includes('localhost') && 'localhost');
    client.disconnect();
    socket.destroy();
  },
);

test('a TLS Cluster works by host name, with a certificate for that name alone', async () => {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const [caFile, certFile, keyFile] = Object.entries({
    ca,
    ...authority.issue('redis', { byName: true }),
  }).map(([name, pem]) => (writeFileSync(path.join(scratch.path, name), pem), path.join(scratch.path, name)));
  const port = Number((await closedAddress()).split(':')[1]);
  const { client } = await redisServer([
    ...DURABLE,
    ...[
      'cluster-enabled yes',
      'cluster-announce-ip 127.0.0.1',
      `cluster-announce-port ${port}`,
      `tls-port ${port}`,
    ],
    ...[`tls-cert-file ${certFile}`, `tls-key-file ${keyFile}`, 'tls-auth-clients no'],
  ]);
  await client.call('CLUSTER', 'ADDSLOTS', ...Array.from({ length: 16_384 }, (_, slot) => slot));
  await expect.poll(() => client.call('CLUSTER', 'INFO'), PATIENT).toContain('cluster_state:ok');
  const at = (host: string) => ({ cluster: [{ host, port }], tls: { ca } });
  expect(await testRedis(at('localhost'))).toMatchObject({ result: 'ok' });
  expect(await testRedis(at('127.0.0.1'))).toMatchObject({ result: 'failed' });
  expect(await testRedis({ ...at('localhost'), tls: {} })).toMatchObject({ result: 'failed' });
  const starts = new Queue('lu61-starts', { connection: client, prefix: '{lu61}' });
  await roundTrip({ cluster: [`localhost:${port}`], tls: { ca: caFile } }, starts);
});
