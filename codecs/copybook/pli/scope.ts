// What a declaration's names and constant expressions stand for.
import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';
import { attribute, type Item } from './declarations.js';
import { closing, isSymbol, spelled, wordOf, type Token } from './tokens.js';

interface Declared {
  item: Item;
  /** The structures around it, outermost first. */
  around: Item[];
  procedure?: string;
}

/** Every name of a source. */
export class Names {
  readonly #byName = new Map<string | undefined, Declared[]>();

  add(item: Item, procedure?: string, around: Item[] = []): void {
    const named = this.#byName.get(item.name) ?? [];
    this.#byName.set(item.name, named);
    named.push({ item, around, procedure });
    const inner = item.members.length > 0 ? [...around, item] : around;
    for (const member of item.members) this.add(member, procedure, inner);
  }

  /** A name that is qualified in full wins over others, and then one of the same procedure. */
  find(reference: readonly Token[], procedure?: string): Declared | undefined {
    const path = spelled(reference).split('.');
    let found = (this.#byName.get(path.pop()) ?? []).filter(
      ({ around }) => around.reduce((met, { name }) => met + Number(name === path[met]), 0) >= path.length,
    );
    const prefer = (test: (each: Declared) => boolean): void => {
      if (found.some(test)) found = found.filter(test);
    };
    prefer((each) => each.procedure === procedure);
    prefer(({ around }) => around.length === path.length);
    const [first] = reference;
    if (first && found.length > 1)
      throw new CopybookError(first, `${spelled(reference)} is declared more than once`);
    const fault = (found[0]?.around[0] ?? found[0]?.item)?.fault;
    if (fault) throw fault;
    return found[0];
  }
}

const SIZE = /^(?:STG|STORAGE|SIZE|CSTG|CURRENTSTORAGE|CURRENTSIZE)$/;

/** The names as one record sees them. `sizeOf` maps another declaration. */
export class Scope {
  #depth = 0;
  #steps = 0;

  constructor(
    private readonly names: Names,
    private readonly procedure: string | undefined,
    private readonly sizeOf: (item: Item, around: Item[]) => number,
  ) {}

  find(reference: readonly Token[]): Item | undefined {
    return this.names.find(reference, this.procedure)?.item;
  }

  /** The expression of a named constant. */
  constant(tokens: readonly Token[]): Token[] | undefined {
    const isName = tokens.every((token, at) => (at % 2 ? isSymbol(token, '.') : token.kind === 'word'));
    const item = isName ? this.find(tokens) : undefined;
    return item && attribute(item, 'VALUE')?.operand;
  }

  /** The value of a whole-number expression, or NaN if it is not a constant. */
  integer(tokens: readonly Token[]): number {
    const [first] = tokens;
    if (!first) return NaN;
    if (tokens.length === 1 && first.kind === 'number')
      return /^\d{1,15}$/.test(first.text) ? +first.text : NaN;
    this.#steps += tokens.length;
    if (this.#depth >= LIMITS.nesting || this.#steps > LIMITS.fields) {
      throw new CopybookError(first, 'an expression refers to itself, or is too long to work out');
    }
    this.#depth++;
    const value = this.#evaluate(tokens);
    this.#depth--;
    return Number.isSafeInteger(value) ? value : NaN;
  }

  #evaluate(tokens: readonly Token[]): number {
    const at = lastOperator(tokens, '+-') ?? lastOperator(tokens, '*/');
    if (at !== undefined) {
      const [left, right] = [this.integer(tokens.slice(0, at)), this.integer(tokens.slice(at + 1))];
      const results = [left + right, left - right, left * right, left / right];
      return results['+-*/'.indexOf(tokens[at]?.text ?? '')] as number;
    }
    const [first] = tokens;
    if (isSymbol(first, '-')) return 0 - this.integer(tokens.slice(1));
    if (isSymbol(first, '+')) return this.integer(tokens.slice(1));
    const isEnclosed = (open: number): boolean =>
      isSymbol(tokens[open], '(') && closing(tokens, open) === tokens.length - 1;
    if (isEnclosed(0)) return this.integer(tokens.slice(1, -1));
    if (!isEnclosed(1)) return this.integer(this.constant(tokens) ?? []);
    const found = this.names.find(tokens.slice(2, -1), this.procedure);
    if (!found) return NaN;
    if (SIZE.test(wordOf(first))) return this.sizeOf(found.item, found.around);
    const isLength = wordOf(first) === 'LENGTH' && !attribute(found.item, 'VARYING');
    return isLength ? this.integer(attribute(found.item, 'CHARACTER')?.operand ?? []) : NaN;
  }
}

/** The last of these operators that is outside parentheses and between two operands. */
function lastOperator(tokens: readonly Token[], operators: string): number | undefined {
  for (let at = tokens.length - 1, depth = 0; at > 0; at--) {
    const [before, token] = [tokens[at - 1], tokens[at] as Token];
    depth += Number(isSymbol(token, ')')) - Number(isSymbol(token, '('));
    const followsOperand = before?.kind !== 'symbol' || before.text === ')';
    if (depth === 0 && token.kind === 'symbol' && operators.includes(token.text) && followsOperand) return at;
  }
  return undefined;
}
