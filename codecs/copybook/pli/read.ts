// The records of a PL/I include or program.
import type { Candidate, ParseOptions } from '../candidate.js';
import { CopybookError } from '../error.js';
import type { Inference, RecordLayout } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import { attribute, readDeclaration, type Item } from './declarations.js';
import { fieldsOf } from './fields.js';
import { mappingInferences } from './inferences.js';
import { inherit, Mapper } from './mapping.js';
import { Names, Scope } from './scope.js';
import { Statements } from './statements.js';
import { BYTE, DATA_WORDS, type Defaults } from './storage.js';
import { isSymbol, spelled, unexpected, wordOf, type Token } from './tokens.js';

const NO_RECORD = /^(?:BUILTIN|ENTRY|FILE|GENERIC|CONDITION|COND|VALUE|RETURNS)$/;

/** What *PROCESS gives to DEFAULT, FLOAT and LP. */
function compilerDefaults(process: string, file: string): Defaults {
  const lists = process.toUpperCase().match(/\b(?:DEFAULT|DFT) *\((?:[^()]|\([^()]*\))*/g) ?? [];
  // What a suboption has in parentheses, as in DUMMY(UNALIGNED), says nothing of declared data.
  const words = lists.flatMap((list) => list.replace(/\([^()]*\)/g, ' ').split(/\W+/));
  const holds = (word: string, opposite: string): boolean =>
    words.lastIndexOf(word) > words.lastIndexOf(opposite);
  const foreign = holds('NONNATIVE', 'NATIVE') ? 'NONNATIVE' : holds('ASCII', 'EBCDIC') && 'ASCII';
  if (foreign) throw new CopybookError({ file, line: 1 }, `the option DEFAULT(${foreign}) is not read`);
  return {
    aligned: holds('UNALIGNED', 'ALIGNED') ? false : undefined,
    ieee: holds('IEEE', 'HEXADEC'),
    ans: holds('ANS', 'IBM'),
    dfp: /\bFLOAT *\( *DFP\b/i.test(process),
    smallestBinary: 1,
    pointerBytes: /\bLP *\( *64/i.test(process) ? 8 : 4,
  };
}

/** The procedures around a statement, outermost first. Only an END with a name is seen to close one. */
type Procedures = readonly (string | undefined)[];

class Source {
  readonly records: { item: Item; procedures: Procedures }[] = [];
  readonly #names = new Names();
  readonly #inferences: Inference[] = [];
  readonly #defaults: Defaults;
  /** Whether DEFAULT RANGE(*) says ALIGNED, by the procedure that it stands in. */
  readonly #aligned = new Map<string | undefined, boolean>();
  #procedures: Procedures = [];
  /** The record that the last statement ended with. */
  #last?: Item;

  constructor(
    private readonly statements: Statements,
    private readonly file: string,
    private readonly stem: string,
    private readonly options: ParseOptions,
  ) {
    this.#defaults = compilerDefaults(statements.process, file);
    for (const statement of statements.all) this.#read(statement);
    if (options.compiler === 'older') this.#defaults.smallestBinary = 2;
  }

  #read(statement: Token[]): void {
    let start = 0;
    while (wordOf(statement[start]) && isSymbol(statement[start + 1], ':')) start += 2;
    const tokens = statement.slice(start);
    const [first, second] = tokens;
    if (!first || !second || isSymbol(second, '=')) return;
    const word = wordOf(first);
    const last = this.#last;
    this.#last = undefined;
    if (/^PROC(?:EDURE)?$/.test(word))
      this.#procedures = [...this.#procedures.slice(-LIMITS.nesting), statement[0]?.text];
    else if (word === 'END' && this.#procedures.includes(second.text))
      this.#procedures = this.#procedures.slice(0, this.#procedures.lastIndexOf(second.text));
    else if (word === 'DEFAULT' || word === 'DFT') this.#default(tokens.slice(1), first);
    else if (word === 'DCL' || word === 'DECLARE') this.#declare(tokens.slice(1));
    else if (first.kind === 'number' || isSymbol(first, ',')) this.#members(tokens, first, last);
    else this.#stray(tokens);
  }

  #members(tokens: Token[], first: Token, last: Item | undefined): void {
    if (!last || Number(first.text) === 1) return this.#declare(tokens);
    last.fault ??= new CopybookError(first, 'this member follows the semicolon that ends its structure');
  }

  /** Text that is no statement, such as a title, must not hide the declaration that follows it. */
  #stray(tokens: Token[]): void {
    const at = tokens.findIndex(
      (token, index) => /^(?:DCL|DECLARE)$/.test(wordOf(token)) && tokens[index + 1]?.kind === 'number',
    );
    if (at >= 0) return this.#declare(tokens.slice(at + 1));
    // Skipping a misspelt DECLARE would make another record the only one.
    const [first, level, name] = tokens;
    if (!first || level?.kind !== 'number' || !wordOf(name)) return;
    this.#declare(tokens.slice(1));
    if (this.#last) this.#last.fault = unexpected(first, 'DECLARE', first);
  }

  #declare(tokens: Token[]): void {
    for (const item of readDeclaration(tokens, this.stem)) {
      this.#names.add(item, this.#procedures.at(-1));
      this.records.push({ item, procedures: this.#procedures });
      this.#last = item;
    }
    const [last, end] = [this.#last, tokens.at(-1)];
    if (!last || !end || last.level === 0 || isSymbol(end, ';')) return;
    const doubt = `the declaration of ${last.name} has no semicolon. If the program adds members, give the program as the copybook`;
    this.#inferences.push({ setting: 'copybook', text: `${last.name} ends with the file`, doubt });
  }

  #default(tokens: Token[], { line }: Token): void {
    const [, word] = /^RANGE\(\*\)(UNAL|UNALIGNED|ALIGNED);$/.exec(spelled(tokens)) ?? [];
    if (word) this.#aligned.set(this.#procedures.at(-1), word === 'ALIGNED');
    else if (
      tokens.some((token) => /^(?:UNAL|ALIGNED|FIXED|FLOAT|BIN|DEC|CHAR|BIT|VAR|IEEE)/.test(wordOf(token)))
    ) {
      const doubt = `the DEFAULT statement on line ${line} is not applied. Write its attributes on the members, or set alignment`;
      this.#inferences.push({ setting: 'alignment', text: "the language's own defaults", doubt });
    }
  }

  #defaultsIn(procedures: Procedures): Defaults {
    const { alignment } = this.options;
    if (alignment) return { ...this.#defaults, aligned: alignment === 'aligned' ? undefined : false };
    const stated = [undefined, ...procedures].flatMap((each) => this.#aligned.get(each) ?? []);
    return { ...this.#defaults, aligned: stated.at(-1) ?? this.#defaults.aligned };
  }

  build(item: Item, procedures: Procedures): RecordLayout {
    if (item.fault) throw item.fault;
    if (
      item.members.length === 0 &&
      !item.attributes.some(({ word }) => DATA_WORDS.has(word) || /^(?:LIKE|TYPE)$/.test(word))
    ) {
      throw new CopybookError(item.place, `${item.name} has no members`);
    }
    let sizes = 0;
    const newScope = (defaults: Defaults): Scope => {
      const scope: Scope = new Scope(this.#names, procedures.at(-1), (other, around) => {
        if (++sizes > LIMITS.lengths) return NaN;
        const { size, step } = new Mapper(scope).map(other, around.reduce(inherit, defaults));
        return step === Infinity ? Math.ceil(size / BYTE) : NaN;
      });
      return scope;
    };
    const own = this.#defaultsIn(procedures);
    const scope = newScope(own);
    const mapped = new Mapper(scope).map(item, own);
    const root = fieldsOf(mapped, scope);
    const remap = (changes: Partial<Defaults>, padsLast?: boolean): typeof mapped => {
      const defaults = { ...own, ...changes };
      sizes = 0;
      return new Mapper(newScope(defaults), padsLast).map(item, defaults);
    };
    const formats = [...this.statements.formats].flatMap(([file, format]) => {
      if (file === this.file) return format;
      return format.doubt
        ? { ...format, text: `${file} is ${format.text}`, doubt: `${file}: ${format.doubt}` }
        : [];
    });
    const inferences = [...formats, ...this.#inferences, ...mappingInferences(mapped, remap, this.options)];
    const name = item.name ?? this.stem;
    return { name, maxLength: root.length, language: 'PL/I', root, renames: [], inferences };
  }
}

function isStructure(item: Item): boolean {
  return (
    item.members.length > 0 ||
    attribute(item, 'LIKE') !== undefined ||
    (!!item.fault && item.level !== undefined)
  );
}

/** `stem` names a fragment that has no level 1. */
export function readPli(
  lines: readonly string[],
  file: string,
  stem: string,
  options: ParseOptions,
): Candidate[] {
  const statements = new Statements(options).read(lines, file);
  const source = new Source(statements, file, stem, options);
  const records = source.records.filter(
    ({ item }) => isStructure(item) || !item.attributes.some(({ word }) => NO_RECORD.test(word)),
  );
  const [missing] = statements.missing;
  if (records.length === 0 && missing) throw new CopybookError(missing, missing.text);
  const hasStructures = records.some(({ item }) => isStructure(item));
  return records.map(({ item, procedures }) => ({
    name: item.name ?? stem,
    program: procedures.at(-1),
    minor: hasStructures && !isStructure(item),
    unlisted: hasStructures && !isStructure(item) && item.level === undefined,
    missing,
    build: () => source.build(item, procedures),
  }));
}
