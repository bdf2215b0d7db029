// Tells fixed format from free, and leaves only the code of each line.
import { expandTabs } from '../../source-text.js';

export interface CodeLine {
  line: number;
  text: string;
  /** There is a hyphen in the indicator column. */
  continues: boolean;
  /** Blanks between the end of the text and column 72, which belong to a literal that is continued. */
  room: number;
}

const INDICATOR = 6;
const MARGIN = 72;
const TAG_WIDTH = 8;

const CLAUSE = String.raw`(?:PIC|PICTURE|VALUES?|OCCURS|REDEFINES|USAGE|COMP(?:UTATIONAL)?(?:-\d)?|BINARY|PACKED-DECIMAL|SIGN|LEADING|TRAILING|SEPARATE|SYNC|SYNCHRONIZED|DEPENDING|INDEXED|COPY)`;
const STARTS_AS_CODE = new RegExp(String.raw`^\s*(?:\d\d?\s|${CLAUSE}(?:[\s.]|$)|['"])`, 'i');
/** A short name can end in column 6, so that the clause after it seems to begin the code area. */
const SHORT_ENTRY = new RegExp(String.raw`^ ?\d\d? +[A-Z][\w-]* +${CLAUSE}(?:[\s.]|$)`, 'i');
/** Compiler options and job control, which follow no margin. */
const NOT_COBOL = /^(?:\/[/*]|(?:\d{6})?\s*(?:CBL|PROCESS)\s+(?!PIC|OCCURS|REDEFINES|USAGE|COMP\b)[A-Z])/i;
const STAR_PICTURE = /^\*(?=.*9)[*,.\d()]*(?:CR|DB|[+-])?\.?$/;
const MOVED_TAG = /\b(?:[A-Z]{0,5}\d{3,8}$(?<=\. +\w+)|\w{5}\d{3}$(?<=^.{64,65} .{8}))/;
const DOUBLE_BYTE = /[\u1100-\u11ff\u2010-\uff60\uffe0-\uffe6]+/g;
const CLAUSE_WORDS = new RegExp(String.raw`(?<!\S)${CLAUSE}(?!\S)`, 'gi');

function isComment(line: string): boolean {
  const first = line.search(/\S/);
  if (first < 0 || /^(?:\*>|\$SET\s)/i.test(line.slice(first, first + 5))) return true;
  if (first === INDICATOR) return line[first] === '*' || line[first] === '/';
  if (first > INDICATOR) return line[first] === '*' && !STAR_PICTURE.test(line.slice(first));
  if (/^\d{6} +\*[*> -]/.test(line)) return !STAR_PICTURE.test(line.slice(INDICATOR).trim());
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
  if (SHORT_ENTRY.test(line)) return true;
  if (hasCodeInAreaA(line)) return false;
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
  const code = text.replace(/^\d{5,8}(?![\d.])/, '').replace(MOVED_TAG, '');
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

/** On the host a double-byte character took two columns, and each shift one, so a tag has moved left. */
function withoutMovedTag(line: string): string {
  const runs = line.match(DOUBLE_BYTE);
  if (!runs || !/[\s.]\w{8}$/.test(line)) return line;
  const columns = line.length + runs.join('').length;
  const isCard = [columns, columns + 2 * runs.length].includes(MARGIN + TAG_WIDTH);
  return isCard ? line.slice(0, -TAG_WIDTH).trimEnd() : line;
}

/** Of a whole program only the data division shows the format, because only that has to be read. */
function evidenceIn(lines: readonly string[]): string[] {
  const start = lines.findIndex((line) => /\bDATA +DIVISION\b/i.test(line));
  const end = lines.findIndex((line) => /^[^'"]*\bPROCEDURE +DIVISION\b/i.test(line));
  return lines.slice(Math.max(0, start), end < 0 ? undefined : end + 1).filter((line) => !isStarred(line));
}

/** Librarian and Panvalet have their own spellings of COPY. */
function spellCopy(line: string): string {
  const member = /^(?:-INC|.{0,11}\+\+INCLUDE) +(\S+?)\.?(?: |$)/i.exec(line)?.[1];
  return member === undefined ? line : `       COPY ${member}.`;
}

export function codeLines(source: readonly string[]): CodeLine[] {
  const lines = source
    .map((text, index) => ({ line: index + 1, text: expandTabs(text).trimEnd() }))
    .filter(({ text }) => !isComment(text) && !NOT_COBOL.test(text))
    .map(({ line, text }) => ({ line, text: withoutMovedTag(spellCopy(text)) }));
  const evidence = evidenceIn(lines.map(({ text }) => text));
  const isFree = evidence.some(showsFreeFormat);
  const isWide = isFree || evidence.some(overflows);
  return lines.flatMap(({ line, text }) => {
    const kept = isWide && !hasTag(text) ? text : text.slice(0, MARGIN).trimEnd();
    const code = isFree ? freeLine(kept) : fixedLine(kept);
    if (!code?.text.trim()) return [];
    return { line, text: code.text, continues: code.continues, room: Math.max(0, MARGIN - kept.length) };
  });
}
