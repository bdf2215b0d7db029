// Tells fixed format from free, and a tag in columns 73 to 80 from code that has run past column 72.
// Columns 1 to 6 and 73 to 80 may hold anything, so a line alone often cannot tell: its neighbours have to.

export const INDICATOR = 6;
export const MARGIN = 72;
export const TAG_WIDTH = 8;

const CLAUSE = String.raw`(?:PIC|PICTURE|VALUES?|OCCURS|REDEFINES|USAGE|COMP(?:UTATIONAL)?(?:-[\dX])?|BINARY|PACKED-DECIMAL|SIGN|LEADING|TRAILING|SEPARATE|SYNC|SYNCHRONIZED|DEPENDING|INDEXED|COPY|BLANK|JUST|JUSTIFIED)`;
const STATEMENT = String.raw`(?:[\w-]+ +(?:DIVISION|SECTION) *(?:\.|$|USING)|PROGRAM-ID|SPECIAL-NAMES|SOURCE-COMPUTER|DECIMAL-POINT|CURRENCY +(?:SIGN|IS|X?['"])|SYMBOLIC +CHARACTERS|(?:WITH +)?DEBUGGING +MODE|REPLACE +(?:==|OFF)|EXEC +SQL|END-EXEC|[FS]D )`;
const STARTS_AS_CODE = new RegExp(String.raw`^\s*(?:\d\d?\s|${CLAUSE}(?:[\s.]|$)|${STATEMENT}|['"])`, 'i');
/** A short name can end in column 6, so that the clause after it seems to begin the code area. */
const SHORT_ENTRY = new RegExp(String.raw`^ ?\d\d? +[A-Z][\w-]* +${CLAUSE}(?:[\s.]|$)`, 'i');
const CLAUSE_WORDS = new RegExp(String.raw`(?<!\S)${CLAUSE}(?=\.?(?:\s|$))`, 'gi');
const OPENS_ENTRY = new RegExp(
  String.raw`^\s*(?:\d\d?(?:$|\s+(?!(?:TIMES|TO|THRU|THROUGH|DEPENDING|INDEXED|\d+)(?:[\s.,]|$)))|COPY\s|EJECT|SKIP\d|${STATEMENT})`,
  'i',
);

export function withoutComment(text: string): string {
  const at = text.indexOf('*>');
  return (at < 0 ? text : text.slice(0, at)).trimEnd();
}

/** An asterisk before column 7 begins a comment, or else a change mark in the sequence area. */
export function isStarred(line: string): boolean {
  return /^ {0,5}\*/.test(line);
}

export function codeArea(line: string): string {
  return line.slice(INDICATOR + 1, MARGIN);
}

export function startsAsCode(line: string): boolean {
  return /[ D]/i.test(line.charAt(INDICATOR)) && STARTS_AS_CODE.test(codeArea(line));
}

/** Whether the line leaves an entry for the next to finish. */
export function leavesOpen(line: string): boolean {
  const isOpen = (text: string): boolean =>
    !/(?:\.|END-EXEC|\b(?:EJECT|SKIP\d))$/i.test(withoutComment(text));
  return isOpen(line) && isOpen(line.slice(0, MARGIN));
}

function showsFreeFormat(line: string, isOpen: boolean): boolean {
  if (/^.{6}[^ \-Dd]/.test(line)) return true;
  if (isOpen) return false;
  if (SHORT_ENTRY.test(line)) return true;
  if (codeArea(line).trim() === '') return /^ {0,2}\d\d? +[A-Z][\w-]*\.$/i.test(line);
  if (line[INDICATOR] === ' ' && startsAsCode(line)) return false;
  return /^ {0,5}(?:\d\d?\s+[^\s-]|COPY\s)/i.test(line) && !OPENS_ENTRY.test(codeArea(line));
}

/** The index of the first line that cannot be in fixed format, or -1. */
export function firstFreeLine(lines: readonly string[]): number {
  let isOpen = false;
  return lines.findIndex((line) => {
    if (showsFreeFormat(line, isOpen)) return true;
    if (codeArea(line).trim() !== '') isOpen = leavesOpen(line);
    return false;
  });
}

/** What stands past column 72: surely `code`, a `tag`, or what reads as `either`. `next` is the next line's code. */
export function pastMargin(line: string, next: string | undefined): 'code' | 'tag' | 'either' {
  const code = withoutComment(line);
  const [before, after] = [code.slice(0, MARGIN), code.slice(MARGIN)];
  if (after === '' || /\.\s+$/.test(before) || before.slice(INDICATOR).trim() === '') return 'tag';
  // A period in column 72 ends the entry, unless it is the point of a picture or a number.
  if (before.endsWith('.') && !/^[\dZ*+-][\dZ*+()-]*(?:CR|DB)?\.$|^\S+ +\S.*\.$/.test(after)) return 'tag';
  const clauses = [...code.matchAll(CLAUSE_WORDS)].filter((word) => word.index + word[0].length > MARGIN);
  if (after.length > TAG_WIDTH) return after.endsWith('.') || clauses.length > 0 ? 'code' : 'tag';
  if (clauses.some(({ index }) => index < MARGIN)) return 'code';
  if (after.endsWith('.') && (next === undefined || OPENS_ENTRY.test(next))) return 'code';
  const splitsWord = /\w$/.test(before) && /^[\w(]/.test(after) && after.length < TAG_WIDTH;
  return clauses.length > 0 || splitsWord ? 'either' : 'tag';
}
