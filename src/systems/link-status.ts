// The state of each system's link, and its changes, for a program that runs the gateway.
import type { GatewayError } from '../core/errors.js';
import { isUp, type LinkLayer } from '../core/link.js';
import type { Instances } from '../instances/index.js';
import { viewOf } from './connections.js';
import type { ManagedSystem } from './systems.js';

export type LinkStatus = { sysid: string } & (
  | {
      state: 'up';
      /** How many can carry work, whether free or busy. */
      sessions: number;
      /** Callers that wait for a session. */
      waiting: number;
    }
  | {
      state: 'down';
      /** The step that failed last. Like `error`, it is absent until an attempt has failed. */
      layer?: LinkLayer;
      error?: GatewayError;
    }
  | { state: 'listening' }
  | { state: 'standby' }
  | { state: 'freeing' }
  | { state: 'released' }
  | { state: 'out-of-service' }
);

export function linkStatusOf(system: ManagedSystem): LinkStatus {
  const { sysid, state, sessions, waiting } = viewOf(system);
  if (state === 'down') return { sysid, state, ...system.link.status().failure };
  if (state !== 'up') return { sysid, state };
  return { sysid, state, sessions: sessions.filter((session) => isUp(session.state)).length, waiting };
}

/** Tells of each change of a system's `state`, until the returned function is called. */
export function watchLinks(
  systems: readonly ManagedSystem[],
  instances: Instances,
  tell: (status: LinkStatus) => void,
): () => void {
  const states = new Map(systems.map((system) => [system, linkStatusOf(system).state]));
  const changed = new Set<ManagedSystem>();
  const compare = (): void => {
    for (const system of changed) {
      changed.delete(system);
      const status = linkStatusOf(system);
      if (status.state === states.get(system)) continue;
      states.set(system, status.state);
      tell(status);
    }
  };
  // A link reports a change while it is still making it, session by session, so the listener waits for the end.
  const note = (system: ManagedSystem): void => {
    if (changed.size === 0) queueMicrotask(compare);
    changed.add(system);
  };
  // A standby's state follows another instance's sessions, of which its own link says nothing.
  const noteAll = (): void => systems.forEach(note);
  const stops = systems.map((system) => system.link.onChange(() => note(system)));
  instances.on('view', noteAll);
  return () => {
    for (const stop of stops) stop();
    instances.off('view', noteAll);
    changed.clear();
  };
}
