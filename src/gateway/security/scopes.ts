import type { Caller, Scope } from '../../core/caller.js';
import { GatewayError } from '../../core/errors.js';

/** Host names are the same in either case; service names are not. */
function normalise(scope: string): string {
  return scope.replace(
    /^(system|replies):(.*)$/,
    (_, kind: string, name: string) => `${kind}:${name.toUpperCase()}`,
  );
}

/** `*` grants everything, and `service:*` every service. */
export function scopedCaller(id: string, scopes: readonly string[]): Caller {
  const granted = new Set(scopes.map(normalise));
  return {
    id,
    require(scope: Scope): void {
      if (granted.has(scope) || granted.has('*') || granted.has(normalise(scope))) return;
      if (scope.includes(':') && granted.has(`${scope.slice(0, scope.indexOf(':'))}:*`)) return;
      throw new GatewayError('forbidden', `${id} lacks the scope ${scope}`, { condition: 'NOTAUTH' });
    },
  };
}
