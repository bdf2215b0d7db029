import type { Inferred } from '../services/mapping/inferences.js';

export function printInferred(...all: Inferred[]): void {
  const [notes, doubts] = [all.flatMap((each) => each.notes), all.flatMap((each) => each.doubts)];
  if (notes.length > 0) console.log(['Inferred:', ...notes].join('\n  '));
  for (const doubt of doubts) console.error(`Warning: ${doubt}`);
}
