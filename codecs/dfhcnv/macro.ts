import type { CodecError } from '../errors.js';
import { quoted } from '../source-text.js';
import { sourceError, type Place } from './source-error.js';
import { unquote, type Statement } from './statements.js';

const PAGES = ['CLINTCP', 'SRVERCP', 'CDEPAGE'];

/** The keywords of each TYPE. */
const KEYWORDS = {
  INITIAL: PAGES,
  ENTRY: ['RTYPE', 'RNAME', 'RPFX', 'XRNAME', 'XRPFX', 'USREXIT', ...PAGES],
  KEY: [],
  SELECT: ['OPTION', 'OFFSET', 'DATA', 'XDATA'],
  FIELD: ['OFFSET', 'DATATYP', 'DATALEN', 'USRTYPE', 'LAST', 'SOSI'],
  FINAL: [],
  IVP: [],
} satisfies Record<string, string[]>;

type MacroType = keyof typeof KEYWORDS;

const MOST_BYTES = 65535;

/** The keyword operands of one DFHCNV statement. */
export class Macro {
  readonly type: MacroType;
  readonly place: Place;
  readonly #values = new Map<string, string>();

  constructor({ file, line, operands }: Statement) {
    this.place = { file, line };
    let keyword = '';
    for (const operand of operands) {
      // CLINTCP=437,850 lists further pages, which CICS does not use.
      if (PAGES.includes(keyword) && !operand.includes('=')) continue;
      const [, name, value = ''] = /^(\w+)=(.*)$/.exec(operand) ?? [];
      if (name === undefined) throw this.error(`${quoted(operand)} is not of the form KEYWORD=value`);
      keyword = name.toUpperCase();
      if (this.has(keyword)) throw this.error(`${keyword} is given twice`);
      if (value !== '') this.#values.set(keyword, value);
    }
    this.type = this.choice('TYPE', Object.keys(KEYWORDS) as MacroType[]);
    const allowed = ['TYPE', ...KEYWORDS[this.type]];
    const unknown = [...this.#values.keys()].find((name) => !allowed.includes(name));
    if (unknown !== undefined) throw this.error(`TYPE=${this.type} has no operand ${quoted(unknown)}`);
  }

  has(keyword: string): boolean {
    return this.#values.has(keyword);
  }

  /** Without its quotes, if it has them. */
  text(keyword: string): string {
    const value = this.#values.get(keyword);
    if (value === undefined) throw this.error(`${keyword} is missing`);
    return /^'.*'$/.test(value) ? unquote(value.slice(1, -1)) : value;
  }

  choice<Choice extends string>(keyword: string, choices: readonly Choice[], fallback?: Choice): Choice {
    if (fallback !== undefined && !this.has(keyword)) return fallback;
    const value = this.text(keyword).toUpperCase();
    const choice = choices.find((candidate) => candidate === value);
    if (choice !== undefined) return choice;
    throw this.error(`${keyword} must be one of ${choices.join(', ')}, not ${quoted(value)}`);
  }

  number(keyword: string, least = 0, most = MOST_BYTES): number {
    const value = this.text(keyword);
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
    throw this.error(`${keyword} must be a number from ${least} to ${most}, not ${quoted(value)}`);
  }

  hex(keyword: string, mostBytes: number): Buffer {
    const value = this.text(keyword);
    if (value.length <= 2 * mostBytes && /^([0-9a-f]{2})+$/i.test(value)) return Buffer.from(value, 'hex');
    throw this.error(`${keyword} must be an even number of hexadecimal digits, at most ${2 * mostBytes}`);
  }

  /** The first of a list of code pages. */
  page(keyword: string): string | undefined {
    return this.has(keyword)
      ? this.text(keyword)
          .toUpperCase()
          .replace(/^\(|[,)].*/g, '')
      : undefined;
  }

  /** Which of these keywords is given. Two are an error. */
  oneOf(...keywords: string[]): string | undefined {
    const given = keywords.filter((keyword) => this.has(keyword));
    if (given.length > 1) throw this.error(`${given.join(' and ')} exclude each other`);
    return given[0];
  }

  error(cause: string): CodecError {
    return sourceError(this.place, cause);
  }
}
