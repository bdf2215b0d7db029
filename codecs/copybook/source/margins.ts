// Leaves only the code of each line, and keeps the comments beside it.
import { expandTabs } from '../../source-text.js';
import type { Inference } from '../layout/field.js';
import {
  codeArea,
  firstFreeLine,
  INDICATOR,
  isStarred,
  leavesOpen,
  MARGIN,
  pastMargin,
  startsAsCode,
  TAG_WIDTH,
} from './format.js';

export type SourceFormat = 'fixed' | 'free';

export interface CodeLine {
  line: number;
  text: string;
  /** There is a hyphen in the indicator column. */
  continues: boolean;
  /** Blanks between the end of the text and column 72, which belong to a literal that is continued. */
  room: number;
  /** `options` is a CBL statement, and `debugging` has a D in the indicator column. */
  kind?: 'options' | 'debugging';
  /** The comment lines just above it. */
  comment?: string;
}

interface Line {
  line: number;
  text: string;
  kind?: 'options';
  comment?: string;
}

const OPTIONS = /^(?:.{6} |\d{6}|)\s*(?:CBL|PROCESS)\s+(?!PIC|OCCURS|REDEFINES|USAGE|COMP\b)([A-Z].*)/i;
const FORMAT_DIRECTIVE =
  /^.{0,11}(?:>>\s*SOURCE(?:\s+FORMAT)?(?:\s+IS)?|\$SET\s.*SOURCEFORMAT)\W+(FREE|FIXED)/i;
/** What begins a comment, a directive or job control, unless it is a change mark in the sequence area. */
const MARK_OR_NOT_CODE = /^(?:\/[/*]| {0,5}\*|\$SET\s)/i;
const MOVED_TAG = /\b(?:[A-Z]{0,5}\d{3,8}$(?<=\. +\w+)|\w{5}\d{3}$(?<=^.{64,65} .{8}))/;
const DOUBLE_BYTE = /[\u1100-\u11ff\u2010-\uff60\uffe0-\uffe6]+/g;
const LONGEST_COMMENT_LINES = 8;

/** The text of a comment line. `before` is the code before it, which a picture of asterisks may complete. */
function commentOf(line: string, before: string): string | undefined {
  const first = line.search(/\S/);
  if (first >= INDICATOR && /^\$SET\s/i.test(line.slice(first, first + 5))) return '';
  if (/^.{6}[*/]/.test(line) && !/^\s*\d\d?\s+\S*\s*\*>/.test(line.slice(0, INDICATOR + 2)))
    return line.slice(INDICATOR + 1, line.length > MARGIN + TAG_WIDTH ? undefined : MARGIN);
  const at = /^(?:\s{7,}|\d{6} +|.{6} +(?=\*>))\*/.exec(line)?.[0].length;
  if (at === undefined || (first < INDICATOR && /^ *\d\d? +\S+\. /.test(line))) return undefined;
  const isPicture = /\bPIC(?:TURE)?(?:\s+IS)?$/i.test(before.slice(0, MARGIN).trimEnd()) && line[at] !== '>';
  return isPicture ? undefined : line.slice(at);
}

/** Comment lines as prose, without the frame around them. Code that was commented out describes nothing. */
export function prose(lines: readonly string[]): string | undefined {
  const texts = lines
    .map((line) => line.replace(/^[\s*>=_#+/-]+/, '').replace(/(?<![\s*=_#-])[\s*=_#-]+$/, ''))
    .filter((text) => /\p{L}/u.test(text));
  const isCode = texts.some((text) => /^\d\d\s+[\w-]+(?:\.$|\s+(?:PIC|VALUE|OCCURS|REDEFINES))/i.test(text));
  if (isCode || texts.length === 0 || texts.length > LONGEST_COMMENT_LINES) return undefined;
  return texts.join(' ').replace(/\s+/g, ' ');
}

/** On the host a double-byte character took two columns, and each shift one, so a tag has moved left. */
function withoutMovedTag(line: string): string {
  const runs = line.match(DOUBLE_BYTE);
  if (!runs) return line;
  const wide = runs.join('').length;
  const margins = [MARGIN - wide, MARGIN - wide - 2 * runs.length];
  const isTagAt = (at: number): boolean =>
    line.length === at + TAG_WIDTH
      ? /[\s.]\S{8}$/.test(line) && (/\w{8}$/.test(line) || /\. *$/.test(line.slice(0, at)))
      : line.length < at + TAG_WIDTH && /\. +$/.test(line.slice(0, at));
  const at = margins.find((margin) => margin > 0 && margin < line.length && isTagAt(margin));
  return line.slice(0, at).trimEnd();
}

/** Librarian and Panvalet have their own spellings of COPY. */
function spellCopy(line: string): string {
  const member = /^(?:-INC(?! {3,}\d\d? )|.{0,11}\+\+INCLUDE) +(\S+?)\.?(?: |$)/i.exec(line)?.[1];
  return member === undefined ? line : `       COPY ${member}.`;
}

/** Whether a line that begins like a comment or job control is code behind a change mark. */
function isMarkedCode(line: string, isOpen: boolean): boolean {
  if (/^ *\*> /.test(line)) return false;
  if (startsAsCode(line)) return true;
  return isOpen && /^.{6}(?: {5,}\S|- {3,}\S| +[\w()-]+\.(?: {2}|$))/.test(line) && !/^\/\/\*/.test(line);
}

/** The lines that may be code. With `isStrict`, columns 1 to 6 mean nothing, as to the compiler. */
function candidates(source: readonly string[], isStrict: boolean): { lines: Line[]; dropped: Line[] } {
  const lines: Line[] = [];
  const dropped: Line[] = [];
  let comments: string[] = [];
  let before = '';
  let isOpen = false;
  source.forEach((raw, index) => {
    const line = index + 1;
    const expanded = expandTabs(raw).trimEnd();
    const text = isStrict
      ? expanded.slice(0, MARGIN).replace(/^(?!-INC|CBL |PROCESS ).{1,6}/i, '      ')
      : expanded;
    let comment = commentOf(text, before);
    if (comment === undefined && MARK_OR_NOT_CODE.test(text) && !isMarkedCode(text, isOpen)) {
      comment = isStarred(text) ? text : '';
      if (startsAsCode(text) || (isOpen && text[INDICATOR] === ' ')) dropped.push({ line, text });
    }
    if (comment !== undefined) return void comments.push(comment);
    const options = isOpen ? undefined : OPTIONS.exec(text.slice(0, MARGIN))?.[1];
    if (options !== undefined) {
      lines.push({ line, text: options, kind: 'options' });
    } else if (text.trim() !== '' && !FORMAT_DIRECTIVE.test(text)) {
      const code = withoutMovedTag(spellCopy(text));
      lines.push({ line, text: code, comment: prose(comments) });
      if (codeArea(code).trim() !== '' || code.endsWith('.')) [before, isOpen] = [code, leavesOpen(code)];
    }
    comments = [];
  });
  return { lines, dropped };
}

/** Of a whole program only the data divisions show the format, because only those have to be read. */
function evidenceIn(lines: readonly Line[]): Line[] {
  const opens = ({ text }: Line): boolean => /\bDATA +DIVISION\b/i.test(text);
  let inData = !lines.some(opens);
  return lines.filter((line) => {
    inData ||= opens(line);
    const counts = inData && !line.kind && !MARK_OR_NOT_CODE.test(line.text);
    if (/^[^'"]*(?<![\w-])PROCEDURE(?: +DIVISION\b| *$| {9})/i.test(line.text)) inData = false;
    return counts;
  });
}

type Code = Pick<CodeLine, 'text' | 'continues' | 'kind'>;

function freeLine(text: string): Code | undefined {
  // Numbered lines, and tags that moved with the text when the sequence area was cut off.
  const code = text.replace(/^\d{5,8}(?![\d.])/, '').replace(MOVED_TAG, '');
  if (MARK_OR_NOT_CODE.test(code)) return undefined;
  const hyphen = /^ {0,6}-(?=[\s'"])/.exec(code);
  const debugging = /^\s*>>D\s/i.exec(code);
  const kind = debugging ? 'debugging' : undefined;
  return { text: code.slice((hyphen ?? debugging)?.[0].length), continues: hyphen !== null, kind };
}

function fixedLine(text: string): Code {
  const indicator = text.charAt(INDICATOR).toUpperCase();
  const kind = indicator === 'D' ? 'debugging' : undefined;
  // Any other indicator stays, so that it is an error and no digit of a level number is lost.
  const code = /^[ D-]?$/.test(indicator) ? text.slice(INDICATOR + 1) : `?${text.slice(INDICATOR)}`;
  return { text: code, continues: indicator === '-', kind };
}

function declaredFormat(source: readonly string[]): SourceFormat | undefined {
  const words = new Set(source.flatMap((line) => FORMAT_DIRECTIVE.exec(line)?.[1]?.toLowerCase() ?? []));
  return words.size === 1 && words.has('free') ? 'free' : undefined;
}

/** `format` is what the user has set. Without it the format is told from the lines, and `inference` says how. */
export function codeLines(
  source: readonly string[],
  format?: SourceFormat,
): { lines: CodeLine[]; inference?: Inference } {
  const given = format ?? declaredFormat(source);
  const { lines, dropped } = candidates(source, given === 'fixed');
  const evidence = evidenceIn(lines);
  const isFree = given ? given === 'free' : firstFreeLine(evidence.map(({ text }) => text)) >= 0;
  const tails = new Map(
    lines.map((each, at) => {
      const next = lines[at + 1]?.text;
      return [
        each,
        each.text.length > MARGIN && pastMargin(each.text, isFree ? next : next && codeArea(next)),
      ];
    }),
  );
  const overflow = evidence.find((each) => tails.get(each) === 'code');
  const isWide = isFree || overflow !== undefined;
  /** In a file whose code may pass column 72: whether this line has a tag there all the same. */
  const hasTag = (each: Line, { text } = each): boolean =>
    text.length <= MARGIN + TAG_WIDTH &&
    tails.get(each) === 'tag' &&
    (/\.\s*$|^.{6}\s*$/.test(text.slice(0, MARGIN)) || /^\w{5}\d{3}$/.test(text.slice(MARGIN)));
  const code = lines.flatMap((each): CodeLine | [] => {
    const { line, text, kind, comment } = each;
    if (kind) return { line, text, kind, continues: false, room: 0 };
    const kept = isWide && !hasTag(each) ? text : text.slice(0, MARGIN).trimEnd();
    const found = isFree ? freeLine(kept) : fixedLine(kept);
    if (!found?.text.trim()) return [];
    return { ...found, line, comment, room: Math.max(0, MARGIN - kept.length) };
  });
  if (given) return { lines: code };

  const unsure = isWide ? undefined : evidence.find((each) => tails.get(each) === 'either');
  const comment = isFree ? lines.find(({ text }) => /^(?:\*\w|\/[/*])/.test(text)) : dropped[0];
  let doubt =
    comment &&
    `line ${comment.line} is taken as a comment. If its start is a change mark, set sourceFormat: fixed`;
  if (unsure)
    doubt = `what line ${unsure.line} has past column 72 is ignored. Set sourceFormat: fixed if that is right, or free`;
  const fixed = overflow
    ? `fixed format, with code past column 72 as in line ${overflow.line}`
    : 'fixed format';
  return { lines: code, inference: { setting: 'sourceFormat', text: isFree ? 'free format' : fixed, doubt } };
}
