// What was inferred about layouts, in words for `check`, `add service` and the log.
import type { Inference, RecordLayout } from '../../../codecs/copybook/layout/field.js';

export interface LayoutsInUse {
  segments: readonly { layout: RecordLayout; inferences: Inference[] }[];
}

export interface Inferred {
  /** One line for each layout. */
  notes: string[];
  /** Each names the setting that settles it. */
  doubts: string[];
}

/** Each mapping comes with the name of its owner, such as `services.balance`. */
export function inferredIn(mappings: readonly (readonly [string, LayoutsInUse])[]): Inferred {
  const notes = new Set<string>();
  const doubts = new Set<string>();
  for (const [owner, { segments }] of mappings) {
    for (const { layout, inferences } of segments) {
      const subject = `${owner}, ${layout.name}`;
      if (inferences.length > 0) notes.add(`${subject}: ${inferences.map(({ text }) => text).join('; ')}`);
      for (const { doubt } of inferences) if (doubt) doubts.add(`${subject}: ${doubt}`);
    }
  }
  return { notes: [...notes], doubts: [...doubts] };
}
