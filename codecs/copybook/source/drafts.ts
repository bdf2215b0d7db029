// A program's entries, dealt out to its records. They are read only when their record is wanted.
import { defineConstant, isConstant, withConstants, type Constants } from './constants.js';
import { OPENS_UNNAMED } from './entry.js';
import { TokenReader, type Token } from './tokens.js';

export interface Draft {
  name: string;
  sentences: Token[][];
  /** A level 77, or a level 01 that redefines another. */
  minor: boolean;
}

/** A file's description ends at its first record, even without a period. */
function skipFileDescription(reader: TokenReader): void {
  const opensRecord = (): boolean =>
    /^0?1$/.test(reader.word()) &&
    reader.peek(-1)?.line !== reader.peek()?.line &&
    !/^(?:RECORDS?|CHARACTERS|TO|LINES)$/.test(reader.word(1));
  while (
    reader.peek() &&
    !opensRecord() &&
    reader.peek()?.kind !== 'fault' &&
    reader.next()?.kind !== 'period'
  );
}

function sentencesOf(tokens: Token[]): Token[][] {
  const reader = new TokenReader(tokens);
  const sentences: Token[][] = [];
  for (let token = reader.peek(); token; token = reader.peek()) {
    if (reader.accept('FD', 'SD', 'CD')) {
      skipFileDescription(reader);
      continue;
    }
    const sentence = token.kind === 'fault' ? [reader.next() ?? token] : reader.until('period');
    if (sentence.length > 0) sentences.push(sentence);
  }
  return sentences;
}

/** `unnamed` names a record that has no level 01. `lengthOf` measures a field of the drafts so far. */
export function draftsOf(
  sections: readonly Token[][],
  unnamed: string,
  constants: Constants,
  lengthOf: (path: string, drafts: readonly Draft[]) => number,
): Draft[] {
  const drafts: Draft[] = [];
  for (const section of sections) {
    let draft: Draft | undefined;
    for (const sentence of sentencesOf(section)) {
      if (isConstant(sentence)) {
        defineConstant(sentence, constants, (path) => lengthOf(path, drafts));
        continue;
      }
      const [level, name, clause] = sentence.map(({ text }) => text);
      if (/^(?:0?1|77)$/.test(level ?? '')) {
        const minor = level === '77' || name === 'REDEFINES' || clause === 'REDEFINES';
        draft = {
          name: name === undefined || OPENS_UNNAMED.test(name) ? 'FILLER' : name,
          sentences: [],
          minor,
        };
      }
      draft ??= { name: unnamed, sentences: [], minor: false };
      if (draft.sentences.push(withConstants(sentence, constants)) === 1) drafts.push(draft);
    }
  }
  return drafts;
}
