import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import https from 'node:https';
import path from 'node:path';
import type { TLSSocket } from 'node:tls';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { serve, type Serving } from '../../src/http/serve.js';
import { openSandbox } from '../../src/tools/sandbox.js';
import { certificateAuthority } from '../support/certificates.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
const at = (name: string) => path.join(scratch.path, name);
const authority = certificateAuthority();
const keyOf = (caller: string) => `the-test-key-of-${caller}`;
const warnings: object[] = [];
let serving: Serving;

function configure(callers: string[], subject = 'first', more = {}) {
  for (const [name, pem] of Object.entries(authority.issue(subject))) writeFileSync(at(name), pem);
  const security = {
    callers: Object.fromEntries(callers.map((id) => [id, { apiKey: keyOf(id), scopes: ['*'] }])),
  };
  writeFileSync(
    at('lu61.yaml'),
    JSON.stringify({ security, http: { tls: { cert: 'cert', key: 'key' } }, ...more }),
  );
}

async function callAs(caller: string) {
  const headers = { 'x-api-key': keyOf(caller) };
  const [response] = await once(
    https.get(`${serving.url}/docs`, { ca: authority.ca, agent: false, headers }),
    'response',
  );
  const subject = (response.socket as TLSSocket).getPeerCertificate().subject.CN;
  response.resume();
  return [response.statusCode, subject];
}

beforeAll(async () => {
  configure(['old']);
  serving = await serve(at('lu61.yaml'), {
    port: 0,
    logger: { ...silentLogger, warn: (facts) => void warnings.push(facts) },
  });
});
afterAll(async () => {
  await serving.close();
  scratch.remove();
});

test.each([
  ['no callers', () => configure([], 'second'), 'only a restart can turn authentication off'],
  ['no TLS', () => configure(['new'], 'second', { http: {} }), 'only a restart can turn tls'],
  [
    'a broken key',
    () => (configure(['new'], 'second'), writeFileSync(at('key'), 'no key')),
    'lu61.yaml:1: http.tls:',
  ],
])('a reload with %s changes nothing', async (_, change, message) => {
  change();
  await expect(serving.gateway.reload()).rejects.toThrow(message);
  expect([await callAs('old'), await callAs('new')]).toEqual([
    [200, 'first'],
    [401, 'first'],
  ]);
});

test('a reload revokes and grants keys, and takes a renewed certificate, and says what it left', async () => {
  configure(['new'], 'second', { limits: { timeout: 1 } });
  expect((await serving.gateway.reload()).needsRestart).toEqual(['limits.timeout']);
  expect(warnings.filter((facts) => 'keys' in facts)).toEqual([{ keys: ['limits.timeout'] }]);
  expect([await callAs('old'), await callAs('new')]).toEqual([
    [401, 'second'],
    [200, 'second'],
  ]);
});

test('systems that were pointed at the simulator do not count as changed', async () => {
  const systems = { IMSA: { address: '127.0.0.1:1', sessions: 1 } };
  writeFileSync(at('simulated.yaml'), JSON.stringify({ systems }));
  const sandbox = await openSandbox({ config: at('simulated.yaml'), port: 0, logger: silentLogger });
  onTestFinished(sandbox.close);
  expect((await sandbox.gateway.reload()).needsRestart).toEqual([]);
});
