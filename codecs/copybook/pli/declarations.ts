// The syntax of DECLARE: names with levels, dimensions and attributes, which may be factored.
import { CopybookError, type Place } from '../error.js';
import { LIMITS } from '../limits.js';
import { closing, isSymbol, unexpected, wordOf, type Token } from './tokens.js';

export interface Attribute {
  /** In full. A list of bounds after a name is DIMENSION. */
  word: string;
  place: Place;
  /** What stands in its parentheses, or the picture or name that follows it. */
  operand?: Token[];
}

export interface Item {
  /** Absent for an asterisk. */
  name?: string;
  level?: number;
  place: Place;
  attributes: Attribute[];
  comment?: string;
  members: Item[];
  /** Of a level 1: what is wrong with its text. */
  fault?: CopybookError;
}

const FULL_WORDS = new Map(
  Object.entries({
    BIN: 'BINARY',
    CELL: 'UNION',
    CHAR: 'CHARACTER',
    CTL: 'CONTROLLED',
    DEC: 'DECIMAL',
    DEF: 'DEFINED',
    DIM: 'DIMENSION',
    G: 'GRAPHIC',
    INIT: 'INITIAL',
    NONVAR: 'NONVARYING',
    PIC: 'PICTURE',
    POS: 'POSITION',
    PREC: 'PRECISION',
    PTR: 'POINTER',
    UNAL: 'UNALIGNED',
    VAR: 'VARYING',
    VARZ: 'VARYINGZ',
    WCHAR: 'WIDECHAR',
  }),
);
const TAKES_NAME = /^(?:LIKE|DEFINED|TYPE|ORDINAL|HANDLE|CALL)$/;

export function attribute({ attributes }: Pick<Item, 'attributes'>, word: string): Attribute | undefined {
  return attributes.find((each) => each.word === word);
}

export function refusal({ name = '*', place }: Item, cause: string): Error {
  return new CopybookError(place, `${name} ${cause}`);
}

class Parser {
  readonly items: Item[] = [];
  #at = 0;
  #attributes = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  get #next(): Token | undefined {
    return this.tokens[this.#at];
  }

  #unexpected(wanted: string): CopybookError {
    return unexpected(this.#next, wanted, this.tokens.at(-1) as Token);
  }

  #accept(symbol: string): boolean {
    const found = isSymbol(this.#next, symbol);
    if (found) this.#at++;
    return found;
  }

  /** An include may begin or end with the comma that joins it to the program's own text. */
  statement(): void {
    this.#accept(',');
    while (this.#next && !this.#accept(';')) {
      const [start, first] = [this.#at, this.items.length];
      this.#item(undefined, 0);
      const name = this.items.at(-1)?.name ?? '*';
      if (!this.#accept(',') && this.#next && !isSymbol(this.#next, ';')) {
        throw this.#unexpected(`an attribute, or the comma or semicolon that ends ${name}`);
      }
      const own = this.tokens.slice(start, this.#at + Number(isSymbol(this.#next, ';')));
      const comment = own.flatMap((token) => token.comment ?? []).join(' ') || undefined;
      for (const item of this.items.slice(first)) item.comment = comment;
    }
  }

  #item(outer: number | undefined, depth: number): void {
    let level = outer;
    if (this.#next?.kind === 'number') {
      level = Number(this.#next.text);
      if (!Number.isInteger(level) || level < 1 || level > 255)
        throw this.#unexpected('a level from 1 to 255');
      this.#at++;
    }
    const first = this.items.length;
    const token = this.#next;
    if (depth < LIMITS.nesting && this.#accept('(')) {
      do this.#item(level, depth + 1);
      while (this.#accept(','));
      if (!this.#accept(')')) throw this.#unexpected('a comma or a closing parenthesis');
    } else if (token && (token.kind === 'word' || isSymbol(token, '*'))) {
      const place = { file: token.file, line: token.line };
      this.items.push({ name: wordOf(token) || undefined, level, place, attributes: [], members: [] });
      this.#at++;
    } else {
      throw this.#unexpected('a name');
    }
    for (let next = this.#attribute(true); next; next = this.#attribute(false)) {
      this.#attributes += this.items.length - first;
      if (this.#attributes > LIMITS.words) {
        throw new CopybookError(
          next.place,
          `the declaration is over the limit of ${LIMITS.words} attributes`,
        );
      }
      for (const item of this.items.slice(first)) item.attributes.push(next);
    }
  }

  #attribute(followsName: boolean): Attribute | undefined {
    const place = this.#next;
    if (place && followsName && isSymbol(place, '('))
      return { word: 'DIMENSION', place, operand: this.#list() };
    if (place?.kind !== 'word') return undefined;
    const word = FULL_WORDS.get(place.text) ?? place.text;
    const start = ++this.#at;
    if (word === 'PICTURE' && this.#next?.kind === 'string') this.#at++;
    else if (TAKES_NAME.test(word) && wordOf(this.#next)) this.#reference();
    else return { word, place, operand: this.#list() };
    return { word, place, operand: this.tokens.slice(start, this.#at) };
  }

  #reference(): void {
    do {
      if (!wordOf(this.#next)) throw this.#unexpected('a name');
      this.#at++;
      this.#list();
    } while (this.#accept('.'));
  }

  #list(): Token[] | undefined {
    const open = this.#next;
    if (!open || !isSymbol(open, '(')) return undefined;
    const end = closing(this.tokens, this.#at);
    if (end < 0) throw new CopybookError(open, 'a parenthesis is not closed');
    const inside = this.tokens.slice(this.#at + 1, end);
    const fault = inside.find(({ kind }) => kind === 'fault');
    if (fault) throw new CopybookError(fault, fault.text);
    this.#at = end + 1;
    return inside;
  }
}

/** The level 1s of a statement without its DECLARE. Members that have none get one named `fragment`, at level 0. */
export function readDeclaration(tokens: readonly Token[], fragment: string): Item[] {
  const parser = new Parser(tokens);
  let fault: CopybookError | undefined;
  try {
    parser.statement();
  } catch (error) {
    if (!(error instanceof CopybookError)) throw error;
    fault = error;
  }
  const records: Item[] = [];
  const whole = (place: Place): Item => ({ name: fragment, level: 0, place, attributes: [], members: [] });
  let open: Item[] = [];
  for (const item of parser.items) {
    const { level = 1 } = item;
    if (level === 1) {
      records.push(item);
      open = [item];
      continue;
    }
    if (open.length === 0) records.push((open[0] = whole(item.place)));
    while ((open.at(-1)?.level ?? 1) >= level) open.pop();
    open.at(-1)?.members.push(item);
    open.push(item);
  }
  if (fault) {
    if (records.length === 0) records.push(whole(fault));
    (records.at(-1) as Item).fault = fault;
  }
  return records;
}
