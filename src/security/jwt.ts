import {
  createLocalJWKSet,
  createRemoteJWKSet,
  errors,
  jwtVerify,
  type CryptoKey,
  type JSONWebKeySet,
  type JWSHeaderParameters,
} from 'jose';
import { isLoopback } from '../core/address.js';
import type { Caller } from '../core/caller.js';
import { GatewayError, messageOf } from '../core/errors.js';
import { httpUrl } from '../config/fields.js';
import { readText } from '../config/secrets.js';
import type { SecuritySettings } from './settings.js';
import { scopedCaller } from './scopes.js';

type JwtSettings = NonNullable<SecuritySettings['jwt']>;

/** jose's codes for a key set that it could not get, which is no fault of the caller's. */
const KEY_SET_FAULTS = new Set(['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID']);

/** Callers send one token many times, and checking its signature costs more than the rest of a call. */
const KEPT_TOKENS = 5000;

/** A token that has passed every check, with what can make it fail later. */
interface Verified {
  caller: Caller;
  header: JWSHeaderParameters;
  key: unknown;
  /** When it passed, and its `exp`, in seconds. */
  from: number;
  until: number;
}

const seconds = (): number => Math.floor(Date.now() / 1000);

function keySet(jwks: string, baseDirectory: string): (header: JWSHeaderParameters) => Promise<CryptoKey> {
  if (!/^https?:\/\//.test(jwks))
    return createLocalJWKSet(JSON.parse(readText(jwks, baseDirectory)) as JSONWebKeySet);
  const { error } = httpUrl.safeParse(jwks);
  if (error) throw new Error(error.issues[0]?.message);
  const url = new URL(jwks);
  if (url.protocol === 'http:' && !isLoopback(url.hostname))
    throw new Error('keys must be fetched over https');
  return createRemoteJWKSet(url);
}

export function jwtVerifier(
  settings: JwtSettings,
  baseDirectory: string,
): (token: string) => Promise<Caller> {
  const keys = keySet(settings.jwks, baseDirectory);
  const checks = {
    issuer: settings.issuer,
    audience: settings.audience,
    requiredClaims: ['sub', 'exp'],
    clockTolerance: settings.clockSkew / 1000,
  };
  const verify = async (token: string): Promise<Verified> => {
    const { payload, protectedHeader: header, key } = await jwtVerify(token, keys, checks);
    const [from, until] = [seconds(), payload.exp ?? 0];
    // jose allows the same after exp, which would lengthen every token's life.
    if (until <= from)
      throw new errors.JWTExpired('"exp" claim timestamp check failed', payload, 'exp', 'check_failed');
    const claim = payload[settings.scopeClaim];
    const scopes =
      typeof claim === 'string' ? claim.split(' ') : Array.isArray(claim) ? claim.map(String) : [];
    // No configured caller has a colon in its name, so a token can never pass for one.
    const caller = { ...scopedCaller(`jwt:${payload.sub}`, scopes), claims: payload };
    return { caller, header, key, from, until };
  };
  const verified = new Map<string, Verified>();
  return async (token) => {
    try {
      const known = verified.get(token);
      // The key set is asked every time, so that it is fetched again when due and a withdrawn key is noticed.
      if (known && known.key === (await keys(known.header))) {
        const now = seconds();
        if (known.from <= now && now < known.until) return known.caller;
      }
      const fresh = await verify(token);
      if (verified.size >= KEPT_TOKENS) verified.clear();
      verified.set(token, fresh);
      return fresh.caller;
    } catch (cause) {
      throw cause instanceof errors.JOSEError && !KEY_SET_FAULTS.has(cause.code)
        ? new GatewayError('unauthenticated', `the token is not valid: ${cause.message}`)
        : new GatewayError('unavailable', `the keys that sign tokens cannot be fetched: ${messageOf(cause)}`);
    }
  };
}
