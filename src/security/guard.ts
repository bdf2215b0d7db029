import { createHash, randomBytes } from 'node:crypto';
import { TRUSTED, type Caller } from '../core/caller.js';
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { HttpSettings } from '../config/http-settings.js';
import { usingSetting, type Config } from '../config/load.js';
import { readSecret, type Secret } from '../config/secrets.js';
import type { SecuritySettings } from './settings.js';
import { RateLimiter } from './rate-limiter.js';
import { forbidden, scopedCaller } from './scopes.js';

export interface Credentials {
  /** An API key or a JWT. */
  token?: string;
  /** The common name of a client certificate that TLS has verified. */
  certificate?: string;
}

const SHORTEST_KEY = 16;

/** Keys are looked up by digest, so the time that a lookup takes says nothing about them. */
const digest = (key: string): string => createHash('sha256').update(key).digest('hex');

export function newApiKey(): { key: string; apiKeySha256: string } {
  const key = `lu61_${randomBytes(32).toString('base64url')}`;
  return { key, apiKeySha256: digest(key) };
}

function readKey(apiKey: Secret, baseDirectory: string): string {
  const key = readSecret(apiKey, baseDirectory);
  if (key.length < SHORTEST_KEY) throw new Error(`an API key needs at least ${SHORTEST_KEY} characters`);
  if (!/^[!-~]+$/.test(key)) throw new Error('an API key goes in a header, so it is ASCII without blanks');
  return key;
}

/** Decides who a request is from, and whether it may come in now. */
export class Guard {
  #byKey = new Map<string, { caller: Caller; certificate?: string }>();
  #byCertificate = new Map<string, Caller>();
  #verifyJwt?: (token: string) => Promise<Caller>;

  static async create(
    config: Config<{ security: SecuritySettings; http: HttpSettings }>,
    clock: Pick<Clock, 'now'>,
  ): Promise<Guard> {
    const { security, http } = config.settings;
    const guard = new Guard(security, new RateLimiter(clock));
    for (const [id, caller] of Object.entries(security.callers)) {
      const path = ['security', 'callers', id];
      if (caller.certificate !== undefined && http.tls?.clientCa === undefined)
        throw config.locate({ path: [...path, 'certificate'], message: 'this needs http.tls.clientCa' });
      usingSetting(config, path, () => guard.#add(id, caller, config.baseDirectory));
    }
    const { jwt } = security;
    if (jwt) {
      const { jwtVerifier } = await import('./jwt.js');
      guard.#verifyJwt = usingSetting(config, ['security', 'jwt', 'jwks'], () =>
        jwtVerifier(jwt, config.baseDirectory),
      );
    }
    return guard;
  }

  private constructor(
    private settings: SecuritySettings,
    private readonly limiter: RateLimiter,
  ) {}

  #add(
    id: string,
    { apiKey, apiKeySha256, certificate, scopes }: SecuritySettings['callers'][string],
    baseDirectory: string,
  ): void {
    const caller = scopedCaller(id, scopes);
    const hash = apiKey === undefined ? apiKeySha256 : digest(readKey(apiKey, baseDirectory));
    if (hash !== undefined) {
      if (this.#byKey.has(hash)) throw new Error('another caller has the same API key');
      this.#byKey.set(hash, { caller, certificate });
    } else if (certificate !== undefined) {
      if (this.#byCertificate.has(certificate)) throw new Error('another caller has the same certificate');
      this.#byCertificate.set(certificate, caller);
    }
  }

  /** Takes the callers and limits of a configuration that has been read again. What each has used up stays. */
  become(other: Guard): void {
    this.settings = other.settings;
    this.#byKey = other.#byKey;
    this.#byCertificate = other.#byCertificate;
    this.#verifyJwt = other.#verifyJwt;
  }

  /** Whether callers have to say who they are. */
  get authenticates(): boolean {
    return this.#byKey.size > 0 || this.#byCertificate.size > 0 || this.#verifyJwt !== undefined;
  }

  /** A promise only for a JWT, which spares every other call one. */
  identify({ token, certificate }: Credentials): Caller | Promise<Caller> {
    if (!this.authenticates) return TRUSTED;
    if (token === undefined) {
      const caller = certificate === undefined ? undefined : this.#byCertificate.get(certificate);
      if (caller) return caller;
      throw new GatewayError('unauthenticated', 'send an API key or a token as "Authorization: Bearer …"');
    }
    const known = this.#byKey.size > 0 ? this.#byKey.get(digest(token)) : undefined;
    if (known && (known.certificate === undefined || known.certificate === certificate)) return known.caller;
    if (!known && this.#verifyJwt && token.split('.').length === 3) return this.#verifyJwt(token);
    throw new GatewayError('unauthenticated', 'the credential is not valid');
  }

  /** Counts one request against the caller's rate limit. A caller without any scope gets nowhere. */
  admit(caller: Caller & { hasScopes?: boolean }, counted = true): void {
    if (caller.hasScopes === false) throw forbidden(`${caller.id} has none of the gateway's scopes`);
    const limit = this.settings.callers[caller.id]?.rateLimit ?? this.settings.rateLimit;
    if (limit && counted) this.limiter.charge(caller.id, limit);
  }
}
