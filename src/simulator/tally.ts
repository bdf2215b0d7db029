import type { Store } from './state/store.js';
import type { ProgramWork } from './state/unit.js';

const SERIES = 'tally#';

export function addToTally(unit: ProgramWork, text: string): void {
  unit.append(SERIES, text);
}

/** What TALLY has committed on any of the systems, in order. */
export async function readTally(store: Store): Promise<string[]> {
  const messages = store.list(SERIES).map(([, text]) => text);
  await store.settled();
  return messages;
}
