// One data description entry: a level number, a name and clauses.
import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import type { Literal, ValueRange } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import { readLiteral, readRanges } from './literals.js';
import { TokenReader, type Token } from './tokens.js';

interface Sign {
  leading: boolean;
  separate: boolean;
}

export interface Entry {
  place: Place;
  level: number;
  /** Absent for FILLER. */
  name?: string;
  picture?: string;
  usage?: Usage;
  /** Of UTF-8 text whose picture does not count characters. */
  byteLength?: number;
  sign?: Sign;
  sync?: boolean;
  justified?: boolean;
  blankWhenZero?: boolean;
  redefines?: string;
  /** Names are paths, outermost first: `B OF A` is `A.B`. An absent `max` is UNBOUNDED. */
  occurs?: { min: number; max?: number; dependingOn?: string };
  value?: Literal;
  ranges?: ValueRange[];
  renames?: string[];
  comment?: string;
}

const USAGES = {
  DISPLAY: 'DISPLAY',
  'DISPLAY-1': 'DISPLAY-1',
  NATIONAL: 'NATIONAL',
  'UTF-8': 'UTF-8',
  BINARY: 'COMP',
  COMP: 'COMP',
  'COMP-4': 'COMP',
  'COMP-5': 'COMP-5',
  'COMP-3': 'COMP-3',
  'PACKED-DECIMAL': 'COMP-3',
  'COMP-6': 'COMP-6',
  'COMP-X': 'COMP-X',
  'COMP-1': 'COMP-1',
  'COMP-2': 'COMP-2',
  INDEX: 'INDEX',
  POINTER: 'POINTER',
  'POINTER-32': 'POINTER-32',
  'FUNCTION-POINTER': 'POINTER',
  'PROCEDURE-POINTER': 'PROCEDURE-POINTER',
} as const;
export type Usage = (typeof USAGES)[keyof typeof USAGES];

const NAME = /^(?=.*[^\d_-])[\p{L}\p{N}_$#@][\p{L}\p{N}_$#@－−-]*$/u;
const COUNT = /^\+?\d+$/;
/** Words that may follow the level number of an unnamed entry. Any other word there is a name. */
export const OPENS_UNNAMED =
  /^(?:PIC|PICTURE|VALUE|OCCURS|REDEFINES|USAGE|SIGN|BINARY|PACKED-DECIMAL|POINTER|COMP(?:UTATIONAL)?(?:-[\dX])?)$/;

/** Usages of other compilers. They must not pass for the name of an index. */
const FOREIGN_USAGE = /^COMP(?:UTATIONAL)?-[0N]$/;

function usageOf(word: string): Usage | undefined {
  const short = word.replace('COMPUTATIONAL', 'COMP');
  return Object.hasOwn(USAGES, short) ? USAGES[short as keyof typeof USAGES] : undefined;
}

function readPath(reader: TokenReader): string {
  const names = [reader.expect('a field name', NAME)];
  while (reader.accept('OF', 'IN')) names.unshift(reader.expect('a group name', NAME));
  return names.join('.');
}

function readRedefined(reader: TokenReader): string {
  const name = reader.expect('a name after REDEFINES');
  while (reader.accept('OF', 'IN')) reader.expect('a group name', NAME);
  return name;
}

function skipNames(reader: TokenReader): void {
  const isListed = (word: string): boolean =>
    NAME.test(word) &&
    !CLAUSES.has(word) &&
    !usageOf(word) &&
    !FOREIGN_USAGE.test(word) &&
    word !== 'DEPENDING';
  reader.expect('a name', NAME);
  while (isListed(reader.word())) reader.next();
}

function readOccurs(reader: TokenReader, entry: Entry): void {
  if (entry.occurs) throw new CopybookError(entry.place, 'the entry has OCCURS twice');
  const bound = (): number | undefined =>
    reader.accept('UNBOUNDED') ? undefined : Number(reader.expect('a number after OCCURS', COUNT));
  const first = bound();
  const hasRange = reader.accept('TO');
  const max = hasRange ? bound() : first;
  reader.accept('TIMES');
  entry.occurs = { min: hasRange ? (first ?? 0) : 0, max };
}

function readDepending(reader: TokenReader, entry: Entry): void {
  if (!entry.occurs) throw new CopybookError(entry.place, 'DEPENDING ON needs OCCURS');
  reader.accept('ON');
  entry.occurs.dependingOn = readPath(reader);
}

function readSign(reader: TokenReader, entry: Entry, word: string): void {
  if (word === 'SIGN') reader.accept('IS');
  const side = word === 'SIGN' ? reader.expect('LEADING or TRAILING', /^(?:LEADING|TRAILING)$/) : word;
  entry.sign = { leading: side === 'LEADING', separate: reader.accept('SEPARATE') };
  reader.accept('CHARACTER');
}

function readUsage(reader: TokenReader, entry: Entry): void {
  reader.accept('IS');
  if (reader.accept('OBJECT')) {
    reader.expect('REFERENCE', /^REFERENCE$/);
    if (!CLAUSES.has(reader.word())) reader.next();
    entry.usage = 'POINTER';
    return;
  }
  const usage = usageOf(reader.word());
  if (!usage) throw reader.unexpected('a usage of IBM COBOL');
  if (entry.usage) throw new CopybookError(entry.place, 'the entry has two usages');
  entry.usage = usage;
  reader.next();
  reader.accept('NATIVE');
}

function readPicture(reader: TokenReader, entry: Entry): void {
  if (entry.picture !== undefined) throw new CopybookError(entry.place, 'the entry has two pictures');
  reader.accept('IS');
  entry.picture = reader.expect('a picture');
  // Compilers forgive blanks around a count: PIC X (10), PIC 9( 5).
  while (/^[()]/.test(reader.word()) || /\([^)]*$/.test(entry.picture)) {
    entry.picture += reader.expect('the closing parenthesis of the picture', /^[\d()]/);
    if (entry.picture.length > LIMITS.wordLength) {
      throw new CopybookError(entry.place, `a picture is over the limit of ${LIMITS.wordLength} characters`);
    }
  }
}

type Clause = (reader: TokenReader, entry: Entry, word: string) => void;

const CLAUSE_TABLE: readonly [string, Clause][] = [
  ['PIC PICTURE', readPicture],
  ['USAGE', readUsage],
  ['OCCURS', readOccurs],
  [
    'BYTE-LENGTH',
    (reader, entry) => {
      reader.accept('IS');
      entry.byteLength = Number(reader.expect('a length', /^0*[1-9]\d*$/));
    },
  ],
  ['DEPENDING', readDepending],
  ['SIGN LEADING TRAILING', readSign],
  ['REDEFINES', (reader, entry) => (entry.redefines = readRedefined(reader))],
  [
    'VALUE VALUES',
    (reader, entry) => {
      reader.accept('IS', 'ARE');
      entry.value = readLiteral(reader);
    },
  ],
  [
    'SYNC SYNCHRONIZED SYNCHRONISED',
    (reader, entry) => {
      reader.accept('LEFT', 'RIGHT');
      entry.sync = true;
    },
  ],
  [
    'JUST JUSTIFIED',
    (reader, entry) => {
      reader.accept('RIGHT');
      entry.justified = true;
    },
  ],
  [
    'BLANK',
    (reader, entry) => {
      reader.accept('WHEN');
      reader.expect('ZERO', /^ZERO(?:E?S)?$/);
      entry.blankWhenZero = true;
    },
  ],
  [
    'GROUP-USAGE',
    (reader, entry) => {
      reader.accept('IS');
      entry.usage = usageOf(reader.expect('NATIONAL', /^(?:NATIONAL|UTF-8)$/));
    },
  ],
  // The rest change nothing in the bytes.
  [
    'ASCENDING DESCENDING INDEXED',
    (reader) => {
      reader.accept('KEY', 'BY');
      reader.accept('IS');
      skipNames(reader);
    },
  ],
  [
    'DATE',
    (reader) => {
      reader.expect('FORMAT after DATE', /^FORMAT$/);
      reader.accept('IS');
      reader.expect('a date pattern');
    },
  ],
  ['IS EXTERNAL GLOBAL VOLATILE', () => undefined],
];
const CLAUSES = new Map(
  CLAUSE_TABLE.flatMap(([words, clause]) => words.split(' ').map((word) => [word, clause] as const)),
);

function readClauses(reader: TokenReader, entry: Entry): Entry {
  while (reader.peek()) {
    const word = reader.word();
    const clause = CLAUSES.get(word);
    if (clause) {
      reader.next();
      clause(reader, entry, word);
    } else if (usageOf(word) || /^(?:COMP|BINARY-|FLOAT-|OBJECT$)/.test(word)) {
      readUsage(reader, entry);
    } else {
      throw reader.unexpected(`a clause or the period that ends ${entry.name ?? 'FILLER'}`);
    }
  }
  return entry;
}

function readUnnamed(tokens: readonly Token[], entry: Entry): Entry | undefined {
  try {
    const unnamed = readClauses(new TokenReader(tokens), { ...entry });
    const { usage, picture } = unnamed;
    const usageFits = !usage || !picture || (usage !== 'POINTER' && !/[XA]/.test(picture));
    return usageFits || usage === 'DISPLAY' || usage === 'COMP-X' ? unnamed : undefined;
  } catch (error) {
    // A reserved word as a name is followed by a clause, or by nothing.
    const second = tokens[1]?.text;
    if (second !== undefined && !CLAUSES.has(second) && !usageOf(second)) throw error;
    return undefined;
  }
}

/** `tokens` are those of one entry, without its period. */
export function readEntry(tokens: readonly Token[], decimalComma: boolean): Entry {
  const tagged = tokens.find(({ kind, text }) => kind === 'word' && /:.*:|'/.test(text));
  if (tagged) {
    throw new CopybookError(tagged, `${quoted(tagged.text)} has a placeholder: give a replacement for it`);
  }
  const reader = new TokenReader(tokens);
  const { file = '', line = 1 } = reader.peek() ?? {};
  const level = Number(reader.expect('a level number', /^(?:0?[1-9]|[1-4]\d|66|77|88)$/));
  const comment = tokens.flatMap((token) => token.comment ?? []).join(' ') || undefined;
  const entry: Entry = { place: { file, line }, level, comment };
  if (!reader.peek()) return entry;
  const unnamed = level < 66 && OPENS_UNNAMED.test(reader.word()) && readUnnamed(tokens.slice(1), entry);
  if (unnamed) return unnamed;
  if (!reader.accept('FILLER')) entry.name = reader.expect('a name', NAME);
  if (level === 88) {
    reader.expect('VALUE', /^VALUES?$/);
    reader.accept('IS', 'ARE');
    return { ...entry, ranges: readRanges(reader, decimalComma) };
  }
  if (level !== 66) return readClauses(reader, entry);
  reader.expect('RENAMES', /^RENAMES$/);
  entry.renames = [readPath(reader)];
  if (reader.accept('THRU', 'THROUGH')) entry.renames.push(readPath(reader));
  if (reader.peek()) throw reader.unexpected('a period');
  return entry;
}
