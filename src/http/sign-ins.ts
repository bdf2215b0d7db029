import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Clock } from '../core/env.js';

const LIFETIME_MS = 12 * 3_600_000;
const MOST_PER_CALLER = 50;

/** Browsers share a cookie among all the ports of a host, so each port has its own name. */
const cookieName = ({ host = '' }: IncomingHttpHeaders): string =>
  `lu61-${/:(\d+)$/.exec(host)?.[1] ?? 'console'}`;

/** Empty without a cookie. */
export function signInId(headers: IncomingHttpHeaders): string {
  const prefix = `${cookieName(headers)}=`;
  const cookies = headers.cookie?.split(/; */);
  return cookies?.find((cookie) => cookie.startsWith(prefix))?.slice(prefix.length) ?? '';
}

function setCookie(headers: IncomingHttpHeaders, id: string): string {
  const secure = headers.origin?.startsWith('https:') ? '; Secure' : '';
  return `${cookieName(headers)}=${id}; Path=/; HttpOnly; SameSite=Strict${secure}${id ? '' : '; Max-Age=0'}`;
}

/**
 * The browsers that are signed in to this instance's console. A cookie stands for a key or a token, which stays
 * here and is checked at every request, so that a revoked or expired one ends its sign-ins.
 */
export class SignIns {
  readonly #byId = new Map<string, { caller: string; token: string; until: number }>();

  constructor(private readonly clock: Pick<Clock, 'now'>) {}

  tokenOf(headers: IncomingHttpHeaders): string | undefined {
    const found = headers.cookie === undefined ? undefined : this.#byId.get(signInId(headers));
    return found && found.until > this.clock.now() ? found.token : undefined;
  }

  /** Returns the Set-Cookie header. */
  begin(headers: IncomingHttpHeaders, caller: string, token: string): string {
    const now = this.clock.now();
    this.end(headers);
    let own = 0;
    for (const [id, other] of [...this.#byId].reverse())
      if (other.until <= now || (other.caller === caller && ++own >= MOST_PER_CALLER)) this.#byId.delete(id);
    const id = randomBytes(32).toString('base64url');
    this.#byId.set(id, { caller, token, until: now + LIFETIME_MS });
    return setCookie(headers, id);
  }

  /** Returns the Set-Cookie header. */
  end(headers: IncomingHttpHeaders): string {
    this.#byId.delete(signInId(headers));
    return setCookie(headers, '');
  }
}
