import { createHash } from 'node:crypto';
import { TRUSTED, type Caller } from '../../core/caller.js';
import type { Clock } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { usingSetting, type Config } from '../config/load.js';
import { readSecret } from '../config/secrets.js';
import type { SecuritySettings } from '../config/security-settings.js';
import { RateLimiter } from './rate-limiter.js';
import { scopedCaller } from './scopes.js';

export interface Credentials {
  /** An API key or a JWT. */
  token?: string;
  /** The common name of a client certificate that TLS has verified. */
  certificate?: string;
}

const SHORTEST_KEY = 16;

/** Keys are looked up by digest, so the time that a lookup takes says nothing about them. */
const digest = (key: string): string => createHash('sha256').update(key).digest('base64');

/** Decides who a request is from, and whether it may come in now. */
export class Guard {
  readonly #byKey = new Map<string, { caller: Caller; certificate?: string }>();
  readonly #byCertificate = new Map<string, Caller>();
  #verifyJwt?: (token: string) => Promise<Caller>;

  static async create(config: Config, clock: Pick<Clock, 'now'>): Promise<Guard> {
    const { security } = config.settings;
    const guard = new Guard(security, new RateLimiter(clock));
    for (const [id, caller] of Object.entries(security.callers)) {
      usingSetting(config, ['security', 'callers', id], () => guard.#add(id, caller, config.baseDirectory));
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
    private readonly settings: SecuritySettings,
    private readonly limiter: RateLimiter,
  ) {}

  #add(
    id: string,
    { apiKey, certificate, scopes }: SecuritySettings['callers'][string],
    baseDirectory: string,
  ): void {
    const caller = scopedCaller(id, scopes);
    if (apiKey !== undefined) {
      const key = readSecret(apiKey, baseDirectory);
      if (key.length < SHORTEST_KEY) throw new Error(`an API key needs at least ${SHORTEST_KEY} characters`);
      if (this.#byKey.has(digest(key))) throw new Error('another caller has the same API key');
      this.#byKey.set(digest(key), { caller, certificate });
    } else if (certificate !== undefined) {
      if (this.#byCertificate.has(certificate)) throw new Error('another caller has the same certificate');
      this.#byCertificate.set(certificate, caller);
    }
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
    const known = this.#byKey.get(digest(token));
    if (known && (known.certificate === undefined || known.certificate === certificate)) return known.caller;
    if (!known && this.#verifyJwt && token.split('.').length === 3) return this.#verifyJwt(token);
    throw new GatewayError('unauthenticated', 'the credential is not valid');
  }

  /** Counts one request against the caller's rate limit. */
  admit(caller: Caller): void {
    const limit = this.settings.callers[caller.id]?.rateLimit ?? this.settings.rateLimit;
    if (limit) this.limiter.charge(caller.id, limit);
  }
}
