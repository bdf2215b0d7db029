import { distance } from 'fastest-levenshtein';

const LONGEST_WORD = 64;

/** The valid word that this one is most likely a misspelling of. */
export function nearest(word: string, valid: Iterable<string>): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  let best: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of valid) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}
