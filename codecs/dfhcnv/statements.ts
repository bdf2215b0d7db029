// Assembler source lines to statements. Tables are also typed by hand and pasted from manuals, so the
// columns are relaxed wherever the meaning stays plain.
import { quoted } from '../source-text.js';
import { sourceError, type Place } from './source-error.js';

export interface Statement extends Place {
  label: string;
  operation: string;
  operands: string[];
}

/** Zero-based: columns 72, 16 and 80. */
const MARK_COLUMN = 71;
const CONTINUE_COLUMN = 15;
const CARD_COLUMNS = 80;

const STORAGE = new Set(['DC', 'DS', 'EQU', 'ORG']);
const LISTING = 'PRINT TITLE SPACE EJECT PUNCH PUSH POP CSECT RSECT START AMODE RMODE ENTRY LTORG'.split(' ');
const OPERATIONS = new Set(['DFHCNV', 'COPY', 'END', ...STORAGE, ...LISTING]);

/** Comments, and the job control that a table is often kept in. */
const NO_STATEMENT = /^(\s*\.?\*|\/[/*]|\s*$)/;
const KEYWORD =
  /^(TYPE|RTYPE|X?RNAME|X?RPFX|USREXIT|CLINTCP|SRVERCP|CDEPAGE|OPTION|OFFSET|X?DATA|DATATYPE?|USRTYPE|DATALEN|LAST|SOSI) *=/i;

interface Card {
  text: string;
  marked: boolean;
}

/** Drops the continuation mark and the sequence number, unless the statement itself runs on into them. */
function readCard(lines: readonly string[], index: number): Card {
  const line = (lines[index] ?? '').trimEnd();
  const marked = line.charAt(MARK_COLUMN).trim() !== '';
  const inMidWord = marked && line.charAt(MARK_COLUMN - 1) !== ' ';
  const overlong =
    /[=,']/.test(line.slice(MARK_COLUMN + 1)) ||
    (marked && line.length > CARD_COLUMNS) ||
    (inMidWord && !continues(lines[index + 1]));
  return overlong ? { text: line, marked: false } : { text: line.slice(0, MARK_COLUMN), marked };
}

function splitHead(text: string): { label: string; operation: string; rest: string } {
  const [head = '', first = '', second = ''] = /^(\S*)\s*(\S*)\s*/.exec(text) ?? [];
  const [label, operation] = [first.toUpperCase(), second.toUpperCase()];
  if (OPERATIONS.has(label) && !OPERATIONS.has(operation)) {
    return { label: '', operation: label, rest: text.slice(first.length).trimStart() };
  }
  return { label, operation, rest: text.slice(head.length) };
}

function continues(line: string | undefined): boolean {
  return line !== undefined && /^\s+[^\s*]/.test(line) && !OPERATIONS.has(splitHead(line).operation);
}

/** A blank that plainly lies among the operands, as in `A=1, B=2`, and so does not start a remark. */
function isStrayBlank(operand: string, after: string): boolean {
  if (operand === '') return KEYWORD.test(after);
  if (/^XL\d+$/i.test(operand)) return after.startsWith("'");
  return /^[,=]/.test(after) || (operand.endsWith('=') && after !== '');
}

/** Gathers the operand field, which ends at a blank outside quotes. What follows is a remark. */
class OperandField {
  readonly operands = [''];
  quoted = false;
  /** The text ran to the end of the card, so it may go on in mid-word. */
  open = true;
  #depth = 0;

  get wantsMore(): boolean {
    return !this.quoted && this.operands.length > 1 && this.operands.at(-1) === '';
  }

  read(text: string): void {
    let operand = this.operands.pop() ?? '';
    this.open = true;
    for (let at = 0; at < text.length && this.open; at++) {
      const character = text.charAt(at);
      if (character === "'") this.quoted = !this.quoted;
      if (this.quoted) operand += character;
      else if (character === ' ') {
        while (text.charAt(at + 1) === ' ') at++;
        this.open = isStrayBlank(operand, text.slice(at + 1));
      } else if (character === ',' && this.#depth === 0) {
        this.operands.push(operand);
        operand = '';
      } else {
        if (character === '(') this.#depth++;
        if (character === ')') this.#depth--;
        operand += character;
      }
    }
    this.operands.push(operand);
  }
}

/** The statements that shape the table, up to END. */
export function* readStatements(lines: readonly string[], file: string): Generator<Statement> {
  for (let index = 0; index < lines.length; index++) {
    const place = { file, line: index + 1 };
    let card = readCard(lines, index);
    if (NO_STATEMENT.test(card.text)) continue;
    const { label, operation, rest } = splitHead(card.text);
    if (operation === 'END') return;
    if (operation === 'COPY') throw sourceError(place, 'COPY is not followed; put the member in its place');
    if (!OPERATIONS.has(operation)) {
      const hint = KEYWORD.test(card.text.trim()) ? '; does the line before lack its comma?' : '';
      throw sourceError(place, `${quoted(card.text.trim())} is not a statement of a DFHCNV table${hint}`);
    }

    const field = new OperandField();
    field.read(rest);
    while (card.marked || field.wantsMore) {
      if (!continues(lines[index + 1])) {
        if (!card.marked && operation !== 'DFHCNV') break;
        const promise = card.marked ? 'column 72 marks a continuation' : 'the operands end in a comma';
        throw sourceError({ file, line: index + 1 }, `${promise}, but no continuation line follows`);
      }
      card = readCard(lines, ++index);
      if (field.quoted) field.read(card.text.replace(new RegExp(`^ {0,${CONTINUE_COLUMN}}`), ''));
      else if (field.open || field.wantsMore) field.read(card.text.trimStart());
      else if (KEYWORD.test(card.text.trim())) {
        throw sourceError({ file, line: index }, 'a comma is missing before the continuation');
      }
    }
    if (LISTING.includes(operation)) continue;
    if (field.quoted) throw sourceError(place, 'a quoted string is not closed');
    yield { ...place, label, operation, operands: field.operands.filter((operand) => operand !== '') };
  }
}

export const definesStorage = ({ operation }: Statement): boolean => STORAGE.has(operation);

/** The text of a quoted string, in which quotes and ampersands are doubled. */
export const unquote = (inside: string): string => inside.replace(/(['&])\1/g, '$1');
