import { quoted } from '../../source-text.js';
import { CopybookError, type Place } from '../error.js';
import { LIMITS } from '../limits.js';
import { prose, type CodeLine } from './margins.js';

export interface Token extends Place {
  /**
   * A `fault` is source that cannot be read, such as a COPY member that was not found, and its text says so. It is an
   * error only in a record that is wanted. `options` is a CBL statement, and `symbol` a value that only the compiler knows.
   */
  kind: 'word' | 'literal' | 'hex' | 'period' | 'pseudo' | 'fault' | 'options' | 'symbol';
  /** A word in upper case, or what is between a literal's quotes. */
  text: string;
  /** A word as it was written, for file names. */
  spelling?: string;
  comment?: string;
}

const LITERAL = /(NX|GX|UX|[XNGZU])?(['"])/iy;
// A period, comma or semicolon separates only before a blank: pictures and numbers hold them too.
const WORD = /(?:(?![.,;](?:\s|$|==|\*>)|==|\*>|,['"])[^\s'"]){1,257}/y;
/** A name with a tag in quotes for REPLACING, such as `'TAG'-NAME` or `WS-'TAG'`. */
const QUOTE_TAGGED = /(?:\w[\w-]{0,60}-(['"])[\w-]{1,60}\1|(['"])[\w-]{1,60}\2-\w)[\w-]{0,60}/y;
const LISTING_CONTROL = /^\s*(?:(?:EJECT|SKIP[123]|TITLE\s+(['"]).*\1)\s*\.?\s*$|>>\s*SOURCE\b)/i;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** The index of the quote that closes a literal, or -1. */
function closingQuote(text: string, from: number, quote: string): number {
  let at = text.indexOf(quote, from);
  while (at >= 0 && text[at + 1] === quote) at = text.indexOf(quote, at + 2);
  return at;
}

function literal(prefix: string, text: string, place: Place): Token {
  if (!prefix.endsWith('X')) return { ...place, kind: 'literal', text: prefix === 'Z' ? `${text}\0` : text };
  if (text.length % 2 === 1 || /[^0-9a-f]/i.test(text)) {
    return { ...place, kind: 'fault', text: `${quoted(text)} is not pairs of hexadecimal digits` };
  }
  return { ...place, kind: 'hex', text };
}

class Scanner {
  readonly tokens: Token[] = [];
  #index = 0;
  #text = '';
  #at = 0;
  #inSql = false;

  constructor(
    private readonly lines: readonly CodeLine[],
    private readonly file: string,
  ) {
    for (; this.#index < lines.length; this.#index++) {
      const { text, kind, comment } = lines[this.#index] as CodeLine;
      const first = this.tokens.length;
      this.#text = text;
      this.#at = 0;
      if (kind === 'options') this.#add(this.#place, kind, text);
      else if (!LISTING_CONTROL.test(text)) this.#scanLine();
      const opening = this.tokens[first];
      if (!opening) continue;
      const inline = this.#text.startsWith('*>', this.#at) ? prose([this.#text.slice(this.#at)]) : undefined;
      if (inline ?? comment) opening.comment = inline ?? comment;
    }
  }

  get #place(): Place {
    return { file: this.file, line: this.lines[this.#index]?.line ?? 1 };
  }

  #add({ file, line }: Place, kind: Token['kind'], text: string, spelling?: string): void {
    this.tokens.push({ file, line, kind, text, spelling });
  }

  /** The rest of the line is lost, and with it the period that would keep the next entry apart. */
  #fault(place: Place, cause: string): void {
    this.#add(place, 'fault', cause);
    this.#add(place, 'period', '.');
    this.#at = this.#text.length;
  }

  #atComment(): boolean {
    return this.#text.startsWith('*>', this.#at) || (this.#inSql && this.#text.startsWith('--', this.#at));
  }

  #scanLine(): void {
    while (this.#at < this.#text.length && !this.#atComment()) {
      if (this.tokens.length > LIMITS.words) {
        throw new CopybookError(this.#place, `the source is over the limit of ${LIMITS.words} words`);
      }
      if (this.#scanTagged()) continue;
      const opening = matchAt(LITERAL, this.#text, this.#at);
      if (opening) this.#scanLiteral(opening);
      else if (!this.#scanWord()) this.#scanSeparator();
    }
  }

  #scanTagged(): boolean {
    const name = matchAt(QUOTE_TAGGED, this.#text, this.#at)?.[0];
    if (name === undefined) return false;
    this.#add(this.#place, 'word', name.toUpperCase().replaceAll('"', "'"));
    this.#at += name.length;
    return true;
  }

  #scanSeparator(): void {
    const character = this.#text[this.#at];
    if (character === '.') this.#add(this.#place, 'period', '.');
    if (character === '=') this.#add(this.#place, 'pseudo', '==');
    this.#at += character === '=' ? 2 : 1;
  }

  /** Moves to the next line if it continues this one. */
  #continueLine(): boolean {
    const next = this.lines[this.#index + 1];
    if (!next?.continues) return false;
    this.#index++;
    this.#text = next.text.trimStart();
    this.#at = 0;
    return true;
  }

  #scanWord(): boolean {
    const place = this.#place;
    let spelling = '';
    do {
      const part = matchAt(WORD, this.#text, this.#at)?.[0] ?? '';
      spelling += part;
      this.#at += part.length;
      if (spelling === '') return false;
      if (spelling.length > LIMITS.wordLength) {
        this.#fault(place, `a word is over the limit of ${LIMITS.wordLength} characters`);
        return true;
      }
    } while (this.#at === this.#text.length && this.#continueLine());
    const word = spelling.toUpperCase();
    if (/^SQL(?:IMS)?$/.test(word) && this.tokens.at(-1)?.text === 'EXEC') this.#inSql = true;
    if (word.endsWith('END-EXEC')) this.#inSql = false;
    this.#add(place, 'word', word, spelling);
    return true;
  }

  #scanLiteral([opening, prefix = '', quote = '']: RegExpExecArray): void {
    const place = this.#place;
    let text = '';
    this.#at += opening.length;
    for (;;) {
      const end = closingQuote(this.#text, this.#at, quote);
      const room = this.lines[this.#index]?.room ?? 0;
      // A quote in column 72 may be the first of a pair that the next line completes.
      const next = this.lines[this.#index + 1];
      const splitsPair =
        end === this.#text.length - 1 &&
        room === 0 &&
        next?.continues &&
        next.text.trim().startsWith(quote + quote);
      text += this.#text.slice(this.#at, end < 0 ? undefined : end).replaceAll(quote + quote, quote);
      this.#at = end + 1;
      if (end >= 0 && !splitsPair) break;
      if (!this.#continueLine() || !this.#text.startsWith(quote)) {
        return this.#fault(place, 'a literal has no closing quote');
      }
      if (splitsPair) text += quote;
      else if (!/x$/i.test(prefix)) text += ' '.repeat(room);
      this.#at = splitsPair ? 2 : 1;
    }
    this.tokens.push(literal(prefix.toUpperCase(), text, place));
  }
}

export function tokenize(lines: readonly CodeLine[], file: string): Token[] {
  return new Scanner(lines, file).tokens;
}

/** Tokens for text that did not come from a line of its own, such as a replacement. */
export function tokenizeText(text: string, { file, line }: Place): Token[] {
  return tokenize([{ text, line, continues: false, room: 0 }], file);
}

export class TokenReader {
  #at = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.#at + ahead];
  }

  next(): Token | undefined {
    return this.tokens[this.#at++];
  }

  /** The coming token's text, if it is a word. */
  word(ahead = 0): string {
    const token = this.peek(ahead);
    return token?.kind === 'word' ? token.text : '';
  }

  /** Takes the next token if it is one of these words. */
  accept(...words: string[]): boolean {
    const found = words.includes(this.word());
    if (found) this.#at++;
    return found;
  }

  /** Takes the next token, which must be a word that fits the pattern. */
  expect(what: string, pattern = /./): string {
    const word = this.word();
    if (!pattern.test(word)) throw this.unexpected(what);
    this.#at++;
    return word;
  }

  /** Takes the tokens before the next of this kind, and that one too. */
  until(kind: Token['kind']): Token[] {
    const taken: Token[] = [];
    for (let token = this.next(); token && token.kind !== kind; token = this.next()) taken.push(token);
    return taken;
  }

  /** Takes the tokens up to a period that is not in pseudo-text, and that period too. */
  statement(): Token[] {
    const taken: Token[] = [];
    let inPseudo = false;
    for (let token = this.next(); token && (inPseudo || token.kind !== 'period'); token = this.next()) {
      if (token.kind === 'pseudo') inPseudo = !inPseudo;
      taken.push(token);
    }
    return taken;
  }

  unexpected(what: string): CopybookError {
    const token = this.peek();
    const place = token ?? this.tokens.at(-1) ?? { file: 'copybook', line: 1 };
    if (token?.kind === 'fault') return new CopybookError(place, token.text);
    return new CopybookError(place, `expected ${what}, but found ${token ? quoted(token.text) : 'no more'}`);
  }
}
