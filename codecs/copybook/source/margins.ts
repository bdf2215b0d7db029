// Tells fixed format from free, and leaves only the code of each line.

export interface CodeLine {
  line: number;
  text: string;
  /** There is a hyphen in the indicator column. */
  continues: boolean;
  /** Blanks between the end of the text and column 72, which belong to a literal that is continued. */
  room: number;
}

const TAB_WIDTH = 8;
const INDICATOR = 6;
const MARGIN = 72;
const TAG_WIDTH = 8;

const CLAUSE = String.raw`(?:PIC|PICTURE|VALUES?|OCCURS|REDEFINES|USAGE|COMP(?:UTATIONAL)?(?:-\d)?|BINARY|PACKED-DECIMAL|SIGN|LEADING|TRAILING|SEPARATE|SYNC|SYNCHRONIZED|DEPENDING|INDEXED|COPY)`;
const STARTS_AS_CODE = new RegExp(String.raw`^\s*(?:\d\d?\s|${CLAUSE}(?:[\s.]|$)|['"])`, 'i');
const CLAUSE_WORDS = new RegExp(String.raw`(?<!\S)${CLAUSE}(?!\S)`, 'gi');

function expandTabs(line: string): string {
  let added = 0;
  return line.replace(/\t/g, (_tab, at: number) => {
    const width = TAB_WIDTH - ((at + added) % TAB_WIDTH);
    added += width - 1;
    return ' '.repeat(width);
  });
}

function isComment(line: string): boolean {
  const first = line.search(/\S/);
  if (first < 0 || /^(?:\*>|\$SET\s)/i.test(line.slice(first, first + 5))) return true;
  if (first >= INDICATOR) return line[first] === '*' || (first === INDICATOR && line[first] === '/');
  return /^.{6}[*/]/.test(line) && !/^\s*\d\d?\s+\S*\s*\*>/.test(line.slice(0, INDICATOR + 2));
}

/** An asterisk before column 7 begins a comment, or else a change mark in the sequence area. */
function isStarred(line: string): boolean {
  return /^ {0,5}\*/.test(line);
}

function hasCodeInAreaA(line: string): boolean {
  return line[INDICATOR] === ' ' && STARTS_AS_CODE.test(line.slice(INDICATOR));
}

function showsFreeFormat(line: string): boolean {
  if (isStarred(line) || hasCodeInAreaA(line)) return false;
  return /^.{6}[^ \-Dd]/.test(line) || /^ {0,5}(?:\d\d?\s+[^\s-]|COPY\s)/i.test(line);
}

function withoutComment(text: string): string {
  const at = text.indexOf('*>');
  return (at < 0 ? text : text.slice(0, at)).trimEnd();
}

/** Whether what stands past column 72 can only be code. */
function overflows(line: string): boolean {
  const code = withoutComment(line);
  if (code.length <= MARGIN || /\.\s+$/.test(code.slice(0, MARGIN))) return false;
  const clauses = [...code.matchAll(CLAUSE_WORDS)];
  return code.endsWith('.') || clauses.some((word) => word.index + word[0].length > MARGIN);
}

/** In a file whose code may pass column 72: whether this line has an identification tag there all the same. */
function hasTag(line: string): boolean {
  if (line.length > MARGIN + TAG_WIDTH || overflows(line)) return false;
  return /\.\s*$/.test(line.slice(0, MARGIN)) || /^\w{5}\d{3}$/.test(line.slice(MARGIN));
}

function freeLine(text: string): Pick<CodeLine, 'text' | 'continues'> | undefined {
  // Numbered lines, and tags that moved with the text when the sequence area was cut off.
  const code = text.replace(/^\d{5,8}(?![\d.])/, '').replace(/(?<=\. )( *)[A-Z]{0,5}\d{3,8}$/, '$1');
  if (isStarred(code)) return undefined;
  const hyphen = /^ {0,6}-(?=[\s'"])/.exec(code);
  return { text: code.slice(hyphen?.[0].length), continues: hyphen !== null };
}

function fixedLine(text: string): Pick<CodeLine, 'text' | 'continues'> | undefined {
  const indicator = text.charAt(INDICATOR);
  const isDebugging = indicator.toUpperCase() === 'D';
  if (isDebugging || (isStarred(text) && !hasCodeInAreaA(text))) return undefined;
  return { text: text.slice(INDICATOR + 1), continues: indicator === '-' };
}

/** Librarian and Panvalet have their own spellings of COPY. */
function spellCopy(line: string): string {
  const member = /^(?:-INC|.{0,11}\+\+INCLUDE) +(\S+?)\.?(?: |$)/i.exec(line)?.[1];
  return member === undefined ? line : `       COPY ${member}.`;
}

export function codeLines(source: readonly string[]): CodeLine[] {
  const lines = source
    .map((text, index) => ({ line: index + 1, text: expandTabs(text).trimEnd() }))
    .filter(({ text }) => !isComment(text))
    .map(({ line, text }) => ({ line, text: spellCopy(text) }));
  const isFree = lines.some(({ text }) => showsFreeFormat(text));
  const isWide = isFree || lines.some(({ text }) => !isStarred(text) && overflows(text));
  return lines.flatMap(({ line, text }) => {
    const kept = isWide && !hasTag(text) ? text : text.slice(0, MARGIN);
    const code = isFree ? freeLine(kept) : fixedLine(kept);
    return code?.text.trim() ? [{ ...code, line, room: Math.max(0, MARGIN - kept.length) }] : [];
  });
}
