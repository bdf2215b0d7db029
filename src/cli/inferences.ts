import type { Inferred } from '../services/mapping/inferences.js';

export function printInferred({ notes, doubts }: Inferred): void {
  if (notes.length > 0) console.log(['Inferred:', ...notes].join('\n  '));
  for (const doubt of doubts) console.error(`Warning: ${doubt}`);
}
