// What one caller may call, which is all that the explorer shows it.
import type { Caller } from '../../core/caller.js';
import type { Gateway } from '../../gateway/gateway.js';
import type { Service } from '../../services/service.js';
import type { Route } from '../route.js';

function passes(check: () => void): boolean {
  try {
    check();
    return true;
  } catch {
    return false;
  }
}

export function visibleTo(
  caller: Caller,
  gateway: Gateway,
  all: readonly Route[],
): { services: Service[]; routes: Route[] } {
  const services = gateway.services.all.filter(({ name }) => passes(() => caller.require(`service:${name}`)));
  const names = ['*', ...[...services, ...gateway.systems.all].map(({ name }) => name)];
  const isGuarded = (route: Route): boolean => route.access !== 'caller' || route.admit !== undefined;
  const admits = (route: Route): boolean =>
    names.some((name) =>
      passes(() => {
        if (route.access !== 'caller' && route.access !== 'anyone') caller.require(route.access);
        route.admit?.(caller, () => name);
      }),
    );
  const admitted = all.filter((route) => route.tag !== 'Pages' && isGuarded(route) && admits(route));
  // A route with no check of its own acts on the caller's earlier work, which needs a checked route of its tag.
  const guarded = all.filter(isGuarded);
  const isOpen = (tag: string): boolean =>
    admitted.some((each) => each.tag === tag) || !guarded.some((each) => each.tag === tag);
  const followsUp = ({ tag, path }: Route): boolean =>
    isOpen(tag) || (path === '/v1/starts/{id}' && services.some(({ mode }) => mode.asynchronous));
  return {
    services,
    routes: all.filter((route) => (isGuarded(route) ? admitted.includes(route) : followsUp(route))),
  };
}
