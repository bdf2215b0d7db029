import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { certificateAuthority } from '../support/certificates.js';
import { lu61, scratchDirectory, startLu61 } from '../support/cli.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);
afterEach(() => void vi.unstubAllEnvs());

function file(name: string, content: string) {
  writeFileSync(path.join(scratch.path, name), content);
  return path.join(scratch.path, name);
}

const base = file(
  'lu61.yaml',
  `systems: { IMSA: { address: '127.0.0.1:1', sessions: 1, recoverableSessions: 1 } }
services:
  echo: { system: IMSA, transaction: ECHO }
`,
);

async function serve(...args: string[]) {
  const running = await startLu61(['serve', '--simulate', '--config', base, ...args]);
  onTestFinished(async () => void (await running.stop()));
  return running;
}

test('check --no-secrets finds faults without any secret, certificate or variable', () => {
  const production = `systems:
  IMSA: { address: { env: NO_ROUTER }, idnum: { env: NO_IDNUM }, sessions: { env: NO_COUNT } }
  IMSC:
    protocol: imsconnect
    address: { env: NO_HOST }
    racf: { user: { env: NO_USER }, password: { file: none } }
    tls: { ca: none, cert: none, key: none }
  WEST: { protocol: appc, listen: '127.0.0.1:2065', netname: EAST, tls: { cert: none, key: none } }
redis: { env: NO_REDIS }
http: { host: 0.0.0.0, tls: { cert: none, key: { env: NO_FILE }, clientCa: none } }
replies: { webhooks: [{ transid: R, url: { env: NO_URL }, secret: { env: NO_SECRET } }] }
security:
  callers:
    a: { apiKey: { env: NO_A }, scopes: [operator] }
    b: { apiKey: { file: none }, scopes: [operator] }
`;
  const check = (over: string, ...flags: string[]) =>
    lu61(['check', '--config', base, '--config', file('production.yaml', over), ...flags]);
  expect(check(production).stderr).toContain(
    'production.yaml:2: systems.IMSA.address: the environment variable',
  );
  expect(check(production, '--no-secrets')).toMatchObject({
    stderr: '',
    stdout: expect.stringMatching(
      /3 systems, 1 service\nNot checked: systems.IMSA.address, .*callers.b.apiKey/,
    ),
  });
  const missing = check(`${production}services: { echo: { request: gone.cpy } }`, '--no-secrets');
  expect(missing).toMatchObject({ status: 1, stderr: expect.stringContaining('gone.cpy') });
}, 60_000);

test('with client certificates, operators give theirs, probes need none, and a reload reads the overlay', async () => {
  const authority = certificateAuthority();
  const [server, operator] = [authority.issue('gateway'), authority.issue('night')];
  const ca = ['--ca', file('ca.pem', authority.ca)];
  file('server.pem', server.cert + server.key);
  const secure = `http: { tls: { cert: server.pem, key: server.pem, clientCa: ca.pem }, probes: { port: 9061 } }
security: { callers: { night: { certificate: night, scopes: [operator] } } }
`;
  const urlFile = path.join(scratch.path, 'redis-url');
  const { ready } = await serve('--config', file('secure.yaml', secure), '--redis-url-file', urlFile);
  expect(ready).not.toHaveProperty('redis');
  expect(readFileSync(urlFile, 'utf8')).toMatch(/^redis:\/\/.*@127.0.0.1:\d+\n$/);
  expect(statSync(urlFile).mode & 0o777).toBe(0o600);

  const paths = ['/healthz', '/readyz', '/readyz?systems=', '/metrics', '/v1/indoubt', '/console'];
  const answers = await Promise.all(paths.map((each) => fetch(ready.probes + each)));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 404, 404]);

  const ask = (...args: string[]) => lu61([...args, '--url', ready.url]);
  const [cert, key] = [file('night.pem', operator.cert), file('night.key', operator.key)];
  const own = [...ca, '--cert', cert, '--key', key];
  expect(ask('starts', 'indoubt').stderr).toContain('--ca');
  expect(ask('starts', 'indoubt', ...ca).stderr).toContain('--cert and --key');
  expect(ask('starts', 'indoubt', ...own)).toMatchObject({ status: 0, stderr: '' });
  expect(ask('find', '--key', 'order-1', ...ca, '--cert', cert, '--cert-key', key).stdout).toContain(
    'Nothing',
  );
  expect(ask('backup', path.join(scratch.path, 'backup'), ...own)).toMatchObject({ status: 0, stderr: '' });
  file('secure.yaml', `${secure}services: { more: { system: IMSA, transaction: ECHO } }`);
  expect(ask('reload', ...own).stdout).toBe('Reloaded. Services: echo, more\n');
}, 90_000);

test.each([
  ['', 'application/x-protobuf'],
  ['http/json', 'application/json'],
])(
  'the standard variables start the export of spans, with the protocol %j',
  async (protocol, type) => {
    const received: object[] = [];
    const collector = createServer((request, response) => {
      void text(request).then((body) => {
        received.push({ url: request.url, ...request.headers, body });
        response.end();
      });
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void collector.close());
    await once(collector, 'listening');
    vi.stubEnv(
      'OTEL_EXPORTER_OTLP_ENDPOINT',
      `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
    );
    vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', protocol);
    vi.stubEnv('OTEL_EXPORTER_OTLP_HEADERS', 'tenant=bank');
    vi.stubEnv('OTEL_SERVICE_NAME', 'payments-gateway');
    const { ready, stop } = await serve();
    await fetch(`${ready.url}/v1/services/echo`, { method: 'POST', body: '{"records":["HI"]}' });
    expect(await stop()).toBe(0);
    const body = expect.stringMatching(/payments-gateway[^]*call IMSA/);
    expect(received).toContainEqual(
      expect.objectContaining({ url: '/v1/traces', 'content-type': type, tenant: 'bank', body }),
    );
  },
  60_000,
);
