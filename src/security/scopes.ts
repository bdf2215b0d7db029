import type { Caller, Scope } from '../core/caller.js';
import { GatewayError } from '../core/errors.js';

export const SCOPE = /^(\*|(service|system|replies):\S+|conversations|commands|metrics|viewer|operator)$/;

/** Host names are the same in either case; service names are not. */
function normalise(scope: string): string {
  return scope.replace(
    /^(system|replies):(.*)$/,
    (_, kind: string, name: string) => `${kind}:${name.toUpperCase()}`,
  );
}

interface ScopedCaller extends Caller {
  /** False for one that holds none of our scopes, such as a token that was issued for other work. */
  readonly hasScopes: boolean;
  /** A viewer with no scope that lets it do anything. */
  readonly onlyViews: boolean;
}

export function forbidden(message: string): GatewayError {
  return new GatewayError('forbidden', message, { condition: 'NOTAUTH' });
}

/** For a request whose body will say which scope of these kinds it needs. */
export function requireSome({ id, scopes }: Caller, kinds: readonly string[]): void {
  const fits = (scope: string): boolean => scope === '*' || kinds.includes(scope.replace(/:.*/, ''));
  if (scopes && !scopes.some(fits)) throw forbidden(`${id} has no ${kinds.join(' or ')} scope`);
}

export function refuseViewer({ id, onlyViews }: Caller & { onlyViews?: boolean }): void {
  if (onlyViews) throw forbidden(`${id} is a viewer, and can change nothing`);
}

/** Only conversations and raw starts can join a unit of work. */
export function requireUnitAccess(caller: Caller): void {
  requireSome(caller, ['conversations', 'system']);
}

/** `*` grants everything, and `service:*` every service. */
export function scopedCaller(id: string, scopes: readonly string[]): ScopedCaller {
  const granted = new Set(scopes.filter((scope) => SCOPE.test(scope)).map(normalise));
  if (granted.has('operator')) granted.add('viewer');
  return {
    id,
    scopes,
    hasScopes: granted.size > 0,
    onlyViews: granted.has('viewer') && granted.size === (granted.has('metrics') ? 2 : 1),
    require(scope: Scope): void {
      if (granted.has(scope) || granted.has('*') || granted.has(normalise(scope))) return;
      if (scope.includes(':') && granted.has(`${scope.slice(0, scope.indexOf(':'))}:*`)) return;
      throw forbidden(`${id} lacks the scope ${scope}`);
    },
  };
}
