// Which columns of a PL/I source are code. The compiler reads 2 to 72, but files kept off the host use any.
import { expandTabs } from '../../source-text.js';
import type { Inference } from '../layout/field.js';
import type { SourceFormat } from '../source/margins.js';

const RIGHT = 72;
const CARD = 80;
const PROCESS = /^[*%]PROCESS\b/i;
/** Before the first line of code these spellings are options too. Later they may be a line of a comment. */
const SPACED_PROCESS = /^ *[*%] *PROCESS\b/i;
const LIBRARIAN = /^\s*(?:\+\+INCLUDE|-INC) +([\w$#@]+)/i;
/** A level number in column 1, as opposed to a printer's control character. */
const LEVEL = /^(?:\d{2,3} +[^\s\d]|1 +(?!DCL\b|DECLARE\b)[\p{L}_$#@][^\s:]*(?:\s[^:]*)?$)/iu;
const ENDS_WITH_ATTRIBUTE =
  /\b(?:VAR|VARZ|VARYING[Z4]?|(?:UN)?ALIGNED|UNAL|UNSIGNED|FIXED|FLOAT|BIN|BINARY|DEC|DECIMAL|CHAR|BIT|PIC|UNION|IEEE|PTR|POINTER)$/i;

export interface Code {
  lines: string[];
  /** The column at which a string that runs on to the next line is broken, counted in `lines`. */
  width: number;
  /** The text of the *PROCESS lines. */
  process: string;
  inference?: Inference;
}

function hasTag(line: string): boolean {
  return /^[\w$#@ .-]{7}\w$/.test(line.slice(RIGHT)) && !ENDS_WITH_ATTRIBUTE.test(line);
}

/** Whether what stands past column 72 can only be code or the rest of a comment. */
function runsOn(line: string): boolean {
  const [head, tail] = [line.slice(0, RIGHT), line.slice(RIGHT)];
  if (tail === '' || hasTag(line) || /^[A-Z\d]{4}\d{4}(?:\s|$)/.test(tail)) return false;
  if (line.length > CARD || /\/\*|\*\/|[,;]$/.test(line.slice(RIGHT - 1))) return true;
  return !/(?:^|[,;]|\*\/)$/.test(head.trimEnd()) && (/[()',]/.test(tail) || ENDS_WITH_ATTRIBUTE.test(line));
}

/** The indexes of the lines that hold compiler options. */
function processLines(lines: readonly string[]): Set<number> {
  const found = new Set<number>();
  let [isHeading, continues] = [true, false];
  lines.forEach((line, at) => {
    const code = line.slice(0, RIGHT).trimEnd();
    const follows = continues && !/\b(?:DCL|DECLARE|PROC|PROCEDURE|PACKAGE)\b/i.test(code);
    if (PROCESS.test(line) || follows || (isHeading && SPACED_PROCESS.test(line))) found.add(at);
    else isHeading &&= /^(?:\/\/|$)/.test(code);
    continues = found.has(at) && /^[^;]*(?:,|\([^);]*)$/.test(code);
  });
  return found;
}

export function codeOf(source: readonly string[], format?: SourceFormat): Code {
  const all = source.map((line) => expandTabs(line).trimEnd());
  const options = processLines(all);
  const process = all.flatMap((line, at) => (options.has(at) ? line.slice(0, RIGHT) : [])).join(' ');
  // In a job, a line of /* ends the source and opens no comment.
  const isJob = all.some((line) => /^\/\/\S* +(?:JOB|EXEC|DD)\b/.test(line));
  const isControl = (line: string, at: number): boolean =>
    options.has(at) || (isJob && /^(?:\/\/|\/\*(?: {70}.*)?$)/.test(line));
  const lines = all.map((line, at) => (isControl(line, at) ? '' : line.replace(LIBRARIAN, ' %INCLUDE $1;')));
  const between = (left: number, right: number): Code => ({
    lines: lines.map((line) => line.slice(left - 1, right)),
    width: right - left + 1,
    process,
  });
  const [, left, right] = /\bMAR(?:GINS)? *\( *([1-9]\d?) *, *(\d{1,3})\b/i.exec(process) ?? [];
  if (format === 'free') return { lines, width: 0, process };
  if (left && right) return between(Number(left), Number(right));
  if (format === 'fixed') return between(2, RIGHT);

  const setting = 'sourceFormat';
  const written = lines.filter(Boolean);
  if (written.length > 0 && written.every((line) => /^\d{6}/.test(line))) {
    const digits = written.every((line) => /^\d{8}/.test(line)) ? 8 : 6;
    const code = codeOf(lines.map((line) => line.slice(digits)));
    const text = `PL/I after sequence numbers in columns 1 to ${digits}`;
    return { ...code, process: process + code.process, inference: { ...code.inference, setting, text } };
  }
  const usesFirst = lines.some((line) => /^[^ 01+-]/.test(line));
  // Where nearly every line fills columns 73 to 80 after its code is whole, they are tags, whatever they hold.
  const filled = written.filter(
    (line) => line.length === CARD && / $/.test(line.slice(0, RIGHT)) && !/(?:\*\/|[,;])$/.test(line),
  );
  const isTagged = 2 * filled.length > written.length;
  const isLong = (line: string): boolean => runsOn(line) && !(isTagged && line.length <= CARD);
  const long = lines.findIndex(isLong);
  const tagged = lines.findIndex(hasTag);
  const cut = lines.map((line) => {
    const isWhole = isLong(line) || (long >= 0 && tagged < 0);
    const code = isWhole ? line : line.slice(0, RIGHT);
    if (!usesFirst) return LEVEL.test(code) ? code : code.slice(1);
    return code.replace(/^[01+-](?= *(?:DCL|DECLARE|\/\*|%)| +\d|$)/i, ' ');
  });
  const text = `PL/I from column ${usesFirst ? 1 : 2} to ${long < 0 ? RIGHT : 'the end of the line'}`;
  const doubt =
    long >= 0 && tagged >= 0 && !(lines[long] ?? '').endsWith('*/')
      ? `line ${long + 1} is read past column 72, where line ${tagged + 1} has a sequence number. Set sourceFormat: fixed if the compiler stops there`
      : undefined;
  const width = long >= 0 ? 0 : RIGHT - Number(!usesFirst);
  return { lines: cut, width, process, inference: { setting, text, doubt } };
}
