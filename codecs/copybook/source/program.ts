// The programs of a source: of each, the text before its data division, and that division.
import type { CodeLine } from './margins.js';
import { TokenReader, type Token } from './tokens.js';

export type Division = 'heading' | 'data' | 'other';

export interface Program {
  /** Absent for a copybook. */
  name?: string;
  /** The text of the CBL statements that hold for it. */
  options: string;
  /** Its identification and environment divisions, or those of the program around it. */
  heading: Token[];
  /** The entries of each section. */
  sections: Token[][];
}

const HEADERS: readonly [RegExp, Division][] = [
  [/^(?:(?:ID|IDENTIFICATION|ENVIRONMENT) DIVISION|CONFIGURATION SECTION)$/, 'heading'],
  [/^(?:DATA DIVISION|(?:FILE|WORKING-STORAGE|LOCAL-STORAGE|LINKAGE|COMMUNICATION) SECTION)$/, 'data'],
  [/^(?:PROCEDURE DIVISION|(?:SCREEN|REPORT) SECTION|END PROGRAM)$/, 'other'],
];
const PARAGRAPH = /^(?:PROGRAM-ID|SPECIAL-NAMES|SOURCE-COMPUTER)(?:\.|$)/;
const COMMENT_ENTRY = /^\s*(?:AUTHOR|INSTALLATION|DATE-WRITTEN|DATE-COMPILED|SECURITY|REMARKS)\s*(?:\.|$)/i;
const AFTER_COMMENT_ENTRY =
  /^\s*(?:(?:ENVIRONMENT|DATA|PROCEDURE)(?:\s+DIVISION\s*(?:\.|$|USING)|\s*$)|[\w-]+\s+SECTION\s*\.|SPECIAL-NAMES\s*\.|COPY\s+\S+\s*(?:\.\s*$|REPLACING)|REPLACE\s+==|END\s+PROGRAM)/i;

/** AUTHOR and its like hold free text, which may say anything. */
export function withoutCommentEntries(lines: readonly CodeLine[]): CodeLine[] {
  let inIdentification = false;
  let inComment = false;
  return lines.filter(({ text }) => {
    if (/^\s*(?:(?:ID|IDENTIFICATION)\s+DIVISION|PROGRAM-ID)\b/i.test(text)) {
      [inIdentification, inComment] = [true, false];
    } else if (AFTER_COMMENT_ENTRY.test(text)) {
      inIdentification &&= /^\s*(?:COPY|REPLACE)/i.test(text);
      inComment = false;
    } else {
      inComment ||= inIdentification && COMMENT_ENTRY.test(text);
    }
    return !inComment;
  });
}

/** The division that the coming words open, if they are a header. `before` is the token before them. */
export function divisionAt(reader: TokenReader, before: Token | undefined): Division | undefined {
  // After a level number even a reserved word is a name.
  const isName = before?.kind === 'word' && /^\d\d?$/.test(before.text);
  if (PARAGRAPH.test(reader.word())) return before?.kind === 'word' ? undefined : 'heading';
  if (isName || !/^(?:DIVISION|SECTION|PROGRAM)$/.test(reader.word(1))) return undefined;
  const words = `${reader.word()} ${reader.word(1)}`;
  return HEADERS.find(([pattern]) => pattern.test(words))?.[1];
}

function configures({ heading }: Program): boolean {
  return heading.some(({ text }) => /^(?:CONFIGURATION|SPECIAL-NAMES|SOURCE-COMPUTER)$/.test(text));
}

export function programsOf(tokens: readonly Token[]): Program[] {
  const reader = new TokenReader(tokens);
  let program: Program = { options: '', heading: [], sections: [[]] };
  const programs = [program];
  const outers = new Map<Program, Program>();
  /** Those that have had no END PROGRAM yet, outermost first. */
  const open: Program[] = [];
  const canNest = tokens.some(({ text }, at) => text === 'END' && tokens[at + 1]?.text === 'PROGRAM');
  let division: Division = 'data';
  let options = '';
  let before: Token | undefined;
  for (let token = reader.peek(); token; before = token, token = reader.peek()) {
    const opened = divisionAt(reader, before);
    if (opened === 'heading' && division !== 'heading') {
      // A program without CBL statements keeps the options of the one before it.
      program = { options: options || program.options, heading: [], sections: [] };
      if (canNest && open[0]) outers.set(program, open[0]);
      programs.push(program);
      open.push(program);
      options = '';
    }
    if (opened && token.text === 'END') open.pop();
    division = opened ?? division;
    reader.next();
    if (token.kind === 'options') {
      options += ` ${token.text}`;
      if (programs.length === 1) program.options = options;
    } else if (opened === 'data') {
      // The compiler assumes the period after a header, so it is not sought.
      reader.next();
      program.sections.push([]);
    } else if (division === 'data') {
      program.sections.at(-1)?.push(token);
    } else if (division === 'heading') {
      program.heading.push(token);
      if (token.text.startsWith('PROGRAM-ID'))
        program.name ??=
          token.text.slice(11) || reader.peek(reader.peek()?.kind === 'period' ? 1 : 0)?.text.toUpperCase();
    }
  }
  for (const [inner, outer] of outers) if (!configures(inner)) inner.heading = outer.heading;
  return programs;
}
