import { createHash } from 'node:crypto';
import { TRUSTED, type Caller } from '../../core/caller.js';
import type { Clock } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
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
  readonly #limiter: RateLimiter;
  #verifyJwt?: (token: string) => Promise<Caller>;

  static async create(settings: SecuritySettings, baseDirectory: string, clock: Clock): Promise<Guard> {
    const guard = new Guard(settings, baseDirectory, clock);
    if (settings.jwt) guard.#verifyJwt = (await import('./jwt.js')).jwtVerifier(settings.jwt, baseDirectory);
    return guard;
  }

  private constructor(
    private readonly settings: SecuritySettings,
    baseDirectory: string,
    clock: Clock,
  ) {
    this.#limiter = new RateLimiter(clock);
    for (const [id, { apiKey, certificate, scopes }] of Object.entries(settings.callers)) {
      const refuse = (why: string): never => {
        throw new GatewayError('bad-input', `security.callers.${id}: ${why}`);
      };
      const caller = scopedCaller(id, scopes);
      if (apiKey !== undefined) {
        const key = readSecret(apiKey, baseDirectory);
        if (key.length < SHORTEST_KEY) refuse(`an API key needs at least ${SHORTEST_KEY} characters`);
        if (this.#byKey.has(digest(key))) refuse('another caller has the same API key');
        this.#byKey.set(digest(key), { caller, certificate });
      } else if (certificate !== undefined) {
        if (this.#byCertificate.has(certificate)) refuse('another caller has the same certificate');
        this.#byCertificate.set(certificate, caller);
      }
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
    if (limit) this.#limiter.charge(caller.id, limit);
  }
}
