import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { bind } from '../../src/core/bind.js';
import { jwtVerifier } from '../../src/security/jwt.js';

const MINUTE = 60_000;

async function keyPair(kid: string) {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const sign = (claims: object = {}, life = '1h') =>
    new SignJWT({ sub: 'ada', iss: 'issuer', aud: 'lu61', ...claims })
      .setProtectedHeader({ alg: 'ES256', kid })
      .setExpirationTime(life)
      .sign(privateKey);
  return { jwk: { ...(await exportJWK(publicKey)), kid }, sign };
}

async function issuer() {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2030, 0, 1) });
  const key = await keyPair('first');
  const published = { keys: [key.jwk] };
  const server = createServer((_, response) => response.end(JSON.stringify(published)));
  const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => {
    vi.useRealTimers();
    server.close().closeAllConnections();
  });
  const settings = { issuer: 'issuer', audience: 'lu61', scopeClaim: 'scope', clockSkew: 10_000 };
  const verify = jwtVerifier({ ...settings, jwks: `http://127.0.0.1:${port}` }, '.');
  return { key, published, verify };
}

const wait = (milliseconds: number) => vi.setSystemTime(Date.now() + milliseconds);

test('a token that has passed is not verified again, and fails as soon as it expires', async () => {
  const { key, verify } = await issuer();
  const token = await key.sign({}, '1m');
  const caller = await verify(token);
  wait(MINUTE - 1);
  expect(await verify(token)).toBe(caller);
  wait(1);
  await expect(verify(token)).rejects.toThrow('"exp" claim');
});

test('a token that has passed fails when the clock is set back before its nbf', async () => {
  const { key, verify } = await issuer();
  const token = await key.sign({ nbf: Date.now() / 1000 });
  await verify(token);
  wait(-MINUTE);
  await expect(verify(token)).rejects.toThrow('"nbf" claim');
});

test.each([
  ['withdrawn', 'second', 'no applicable key'],
  ['replaced under its name', 'first', 'signature verification failed'],
])('a token that has passed fails once the key set shows its key %s', async (_, kid, reason) => {
  const { key, published, verify } = await issuer();
  const token = await key.sign();
  await verify(token);
  published.keys = [(await keyPair(kid)).jwk];
  wait(10 * MINUTE);
  await expect(verify(token)).rejects.toThrow(reason);
});

test("other claims under a known token's signature fail", async () => {
  const { key, verify } = await issuer();
  const [token, other] = [await key.sign(), await key.sign({ sub: 'bob' })];
  await verify(token);
  const mixed = other.replace(/[^.]+$/, token.split('.')[2] ?? '');
  await expect(verify(mixed)).rejects.toThrow('signature verification failed');
});
