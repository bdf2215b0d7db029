// A gateway whose callers have tokens, before hosts whose programs say who runs them.
import { writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll } from 'vitest';
import { SAMPLE_KEYS } from '../../src/simulator/racf.js';

export const directory = await mkdtemp(path.join(tmpdir(), 'lu61-identity-'));
afterAll(() => rm(directory, { recursive: true, force: true }));

export function file(name: string, text: string) {
  writeFileSync(path.join(directory, name), text);
  return path.join(directory, name);
}

const { publicKey, privateKey } = await generateKeyPair('ES256');
const jwks = file('jwks.json', JSON.stringify({ keys: [await exportJWK(publicKey)] }));
export const security = { jwt: { jwks, issuer: 'https://id.test', audience: 'lu61' } };
export const copybook = file('who.cpy', '       01 WHO.\n          05 NAME PIC X(8).\n');

/** The headers of a caller whose token has this `racf` claim. */
export async function as(racf: unknown, sub = `person-${JSON.stringify(racf)}`) {
  const claims = { iss: 'https://id.test', aud: 'lu61', sub, scope: '*', racf };
  const token = new SignJWT(claims).setProtectedHeader({ alg: 'ES256' }).setExpirationTime('1h');
  return { authorization: `Bearer ${await token.sign(privateKey)}` };
}

export const USERS = Array.from({ length: 50 }, (_, index) => `U${index}`);
export const mapped = { userFrom: 'claim.racf', users: ['U*', 'REVOKED'] };

export const tickets = (application: string, more: any = {}) => ({
  kind: 'enhanced',
  type: more.kind === 'legacy' ? undefined : 'mixed',
  application,
  key: more.kind === 'legacy' ? SAMPLE_KEYS.legacy : SAMPLE_KEYS.enhanced,
  ...more,
});

function who(call: any) {
  call.tally(`${call.text[0].trim()} by ${call.user}`);
  return [String(call.user).padEnd(8)];
}

export const transactions = [
  { code: 'WHO', run: who },
  { code: 'WHOCONV', mode: 'conversational', run: who },
  {
    program: 'WHO',
    run(call: any) {
      call.tally(`${call.codePage.decode(call.commarea).trim()} by ${call.user}`);
      call.codePage.encode(String(call.user).padEnd(8)).copy(call.commarea);
    },
  },
];

/** With users, the simulator's IMS Connect has RACF=Y. */
export const imsconnect = {
  users: Object.fromEntries([...USERS, 'GATEWAY', 'BATCH'].map((user) => [user, {}])),
};

export function servicesOf(systems: string[]) {
  return Object.fromEntries(
    systems.flatMap((system) => {
      const service =
        system === 'CICW'
          ? { system, program: 'WHO', commarea: copybook }
          : { system, transaction: 'WHO', request: copybook, reply: copybook };
      return [
        [system, service],
        [`${system}-later`, { ...service, mode: 'start', rtransid: 'WHOR' }],
      ];
    }),
  );
}
