// The order in which a service tries its systems.
import { isUp } from '../core/link.js';
import type { System } from '../core/system.js';
import type { Service } from './service.js';

const turns = new WeakMap<Service, number>();

/** Work in hand for each session, which is how CICS's queue algorithm weighs regions of different sizes. */
function loadOf({ link }: System): number {
  const { up, sessions, waiting } = link.status();
  const usable = sessions.filter(({ state, recoverable }) => isUp(state) && !recoverable);
  if (!up || usable.length === 0) return Number.MAX_VALUE;
  return (usable.filter(({ state }) => state === 'busy').length + waiting) / usable.length;
}

export function targetsInOrder(service: Service): Service['targets'] {
  const { targets, settings } = service;
  if (targets.length === 1 || settings.routing === 'failover') return targets;
  // Systems with the same load take turns.
  const turn = ((turns.get(service) ?? -1) + 1) % targets.length;
  turns.set(service, turn);
  return [...targets.slice(turn), ...targets.slice(0, turn)]
    .map((target) => ({ target, load: loadOf(target.system) }))
    .sort((a, b) => a.load - b.load)
    .map(({ target }) => target) as Service['targets'];
}
