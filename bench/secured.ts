// The phone book with an RS256 token and the audit log, beside the same call on a gateway without either.
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import type { Line } from './report.js';
import { lookup, phoneBookOnly, Site } from './site.js';
import { wrkInTurns, type WrkTarget } from './wrk.js';

const [ISSUER, AUDIENCE] = ['https://issuer.test', 'lu61'];

async function securedLookup(site: Site): Promise<WrkTarget> {
  const { publicKey, privateKey } = await generateKeyPair('RS256');
  const jwks = path.join(site.directory, 'jwks.json');
  await writeFile(jwks, JSON.stringify({ keys: [await exportJWK(publicKey)] }));
  const token = await new SignJWT({ sub: 'teller', iss: ISSUER, aud: AUDIENCE, scope: 'service:phonebook' })
    .setProtectedHeader({ alg: 'RS256' })
    .setExpirationTime('1h')
    .sign(privateKey);
  const security = { jwt: { jwks, issuer: ISSUER, audience: AUDIENCE }, auditLog: 'audit.jsonl' };
  const gateway = await site.gateway((sample) => ({ ...phoneBookOnly()(sample), security }));
  return { ...lookup(gateway), headers: { authorization: `Bearer ${token}` } };
}

export function securedLine(work: string, target: number, keyed: boolean): Promise<Line[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const { open, secured } = await wrkInTurns(site, {
      open: lookup(await site.gateway(phoneBookOnly())),
      secured: { ...(await securedLookup(site)), keyed },
    });
    return [{ work, unit: 'calls', ours: secured, baseline: { ...open, name: 'our open call' }, target }];
  });
}
