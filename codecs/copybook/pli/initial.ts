// INITIAL to the literals that an element's entries get.
import { CopybookError } from '../error.js';
import type { Literal, Storage } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import type { Scope } from './scope.js';
import { closing, isSymbol, spelled, split, wordOf, type Token } from './tokens.js';

/** The values of the first entries, in the order of their storage, and that of all the others. */
export interface Initial {
  first: (Literal | undefined)[];
  rest?: Literal;
}

interface Constant {
  kind: Literal['kind'] | 'bits';
  text: string;
}

const FILLS: Readonly<Record<string, string>> = { LOW: '00', HIGH: 'FF' };
/** IBM's null pointer is X'FF000000'. */
const ADDRESSES = new Map([
  ['NULL', '4278190080'],
  ['SYSNULL', '0'],
]);

function stringConstant({ text, suffix = '' }: Token): Constant | undefined {
  if (suffix === '' || suffix === 'E' || suffix === 'M') return { kind: 'text', text };
  const digits = text.replace(/[_ ]/g, '');
  if (suffix === 'B' || suffix === 'B1')
    return /^[01]*$/.test(digits) ? { kind: 'bits', text: digits } : undefined;
  if (/[^\dA-F]/i.test(digits)) return undefined;
  if (/^[GW]?X$/.test(suffix)) return digits.length % 2 === 0 ? { kind: 'hex', text: digits } : undefined;
  if (/^X[NU]$/.test(suffix) && digits.length <= 8) {
    const value = parseInt(digits, 16);
    return { kind: 'number', text: String(suffix === 'XN' ? value | 0 : value) };
  }
  const bits = digits.replace(/./g, (digit) => parseInt(digit, 16).toString(2).padStart(4, '0'));
  return suffix === 'B4' || suffix === 'BX' ? { kind: 'bits', text: bits } : undefined;
}

/** As an assignment would convert it, where that is plain. */
function converted({ kind, text }: Constant, storage: Storage): Literal | undefined {
  if (storage.type === 'bits') {
    const isZero = kind === 'number' && Number(text) === 0;
    if (!isZero && (kind === 'number' || kind === 'hex' || /[^01]/.test(text))) return undefined;
    const bits = (isZero ? '0' : text).slice(0, storage.bits);
    return { kind: 'text', text: storage.prefix > 0 ? bits : bits.padEnd(storage.bits, '0'), all: false };
  }
  if ('digits' in storage || storage.type === 'float') {
    if (kind === 'bits')
      return { kind: 'number', text: BigInt(`0b0${text.slice(-64)}`).toString(), all: false };
    return kind === 'hex' ? undefined : { kind: 'number', text: text.trim() || '0', all: false };
  }
  return kind === 'number' ? undefined : { kind: kind === 'bits' ? 'text' : kind, text, all: false };
}

export class InitialReader {
  #spent = 0;

  constructor(private readonly scope: Scope) {}

  /** `total` is the number of entries. A list that is shorter leaves the others without a value. */
  read(tokens: Token[], storage: Storage, total: number): Initial {
    const runs = this.#runs(tokens, storage, total, 0);
    const given = runs.reduce((sum, { count }) => sum + count, 0);
    const rest = given >= total ? runs.pop()?.value : undefined;
    const first: Initial['first'] = [];
    for (const { value, count } of runs) {
      const length = Math.min(count, total - first.length);
      this.#spend(length, tokens);
      for (let i = 0; i < length; i++) first.push(value);
    }
    return { first, rest };
  }

  #spend(amount: number, [place]: Token[]): void {
    if (place && (this.#spent += amount) > LIMITS.initialValues) {
      throw new CopybookError(
        place,
        `INITIAL is over the limit of ${LIMITS.initialValues} values and characters`,
      );
    }
  }

  #runs(list: Token[], storage: Storage, total: number, depth: number): { value?: Literal; count: number }[] {
    this.#spend(list.length, list);
    return split(list, ',').flatMap((tokens) => {
      if (tokens.length === 1 && isSymbol(tokens[0], '*')) return { count: 1 };
      const end = isSymbol(tokens[0], '(') && depth < LIMITS.nesting ? closing(tokens, 0) : -1;
      const repeated = tokens.slice(end + 1);
      const isAll = end === 2 && isSymbol(tokens[1], '*');
      // A factor directly before a string lengthens the string. Before anything else it counts entries.
      if (end > 0 && repeated.length > 0 && (isAll || repeated[0]?.kind !== 'string')) {
        const times = isAll ? total : this.scope.integer(tokens.slice(1, end));
        const isList = isSymbol(repeated[0], '(') && closing(repeated, 0) === repeated.length - 1;
        const runs = this.#runs(isList ? repeated.slice(1, -1) : repeated, storage, total, depth + 1);
        if (times >= 0) {
          const count = Math.min(times, total);
          if (runs.length === 1)
            return runs.map((run) => ({ ...run, count: Math.min(total, run.count * count) }));
          this.#spend(count * runs.length, tokens);
          return Array.from({ length: count }, () => runs).flat();
        }
      }
      const constant = this.#constant(tokens, depth);
      const value = constant && converted(constant, storage);
      return { value: value ?? { kind: 'symbol', text: spelled(tokens), all: false }, count: 1 };
    });
  }

  #constant(tokens: Token[], depth: number): Constant | undefined {
    const [first] = tokens;
    if (!first || depth > LIMITS.nesting) return undefined;
    const repeat = (constant: Constant | undefined, factor: Token[]): Constant | undefined => {
      const times = this.scope.integer(factor);
      if (!constant || !(times >= 0)) return undefined;
      this.#spend(times * constant.text.length, tokens);
      return { ...constant, text: constant.text.repeat(times) };
    };
    const last = tokens.at(-1) as Token;
    if (last.kind === 'string') {
      if (tokens.length === 1) return stringConstant(last);
      const hasFactor = isSymbol(first, '(') && closing(tokens, 0) === tokens.length - 2;
      return hasFactor ? repeat(stringConstant(last), tokens.slice(1, -2)) : undefined;
    }
    const text = spelled(tokens);
    if (/^[+-]?[\d.]+(?:E[+-]?\d+)?$/.test(text)) return { kind: 'number', text };
    const address = ADDRESSES.get(text.replace('()', ''));
    if (address) return { kind: 'number', text: address };
    const fill = FILLS[wordOf(first)];
    if (fill && tokens.length > 1) return repeat({ kind: 'hex', text: fill }, tokens.slice(1));
    const named = this.scope.constant(tokens);
    if (named) return this.#constant(named, depth + 1);
    const value = this.scope.integer(tokens);
    return Number.isNaN(value) ? undefined : { kind: 'number', text: String(value) };
  }
}
