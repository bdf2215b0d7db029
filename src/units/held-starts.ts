// The starts of a unit of work, as one of its resources.
import { at, leaderOf, type StartGroup } from '../../queues/start-record.js';
import type { StartStore } from '../../queues/start-store.js';
import type { Participant } from '../core/participant.js';
import type { Finisher, Resource } from '../syncpoint/index.js';

export const STARTS = 'starts';

export type HeldStarts = Participant & Pick<Resource, 'shunt'> & { readonly ids?: string[] };

export function asResource(starts: HeldStarts): Resource {
  return {
    get saved() {
      return { kind: STARTS, keys: starts.ids ?? [] };
    },
    prepare: async () => (await starts.prepare?.()) ?? true,
    commit: () => starts.commit(),
    backout: () => starts.backout(),
    shunt: async () => starts.shunt?.(),
  };
}

/** Each is queued by itself, since the bracket that they would have shared is gone. */
export function finishStarts(store: StartStore): Finisher {
  return async (ids, decision) => {
    const release = (startGroup: StartGroup): StartGroup['state'] | undefined => {
      const { state } = startGroup;
      if (state.stage.status !== 'held') return undefined;
      const { due } = leaderOf(startGroup);
      return at(state, decision === 'committed' ? { status: 'queued', due } : { status: 'cancelled' });
    };
    for (const id of ids) await store.change(id, release);
  };
}
