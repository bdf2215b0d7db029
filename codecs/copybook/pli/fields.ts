// A mapped structure to the tree of fields that the codec works on.
import { CopybookError } from '../error.js';
import { descendants, isFixedPoint, isNamed, lineage, type Field, type Occurs } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import { attribute, type Item } from './declarations.js';
import { InitialReader, type Initial } from './initial.js';
import type { Extent, Mapped } from './mapping.js';
import type { Scope } from './scope.js';
import { BYTE, DATA_WORDS } from './storage.js';
import { spelled } from './tokens.js';

/** Which entry of the arrays around it a field is, counted through all their dimensions. */
interface Entry {
  /** Infinite for the field that stands for every entry that has no field of its own. */
  index: number;
  total: number;
}

function declarationOf({ attributes }: Item): string {
  return attributes
    .filter(({ word }) => DATA_WORDS.has(word) || /^(?:DIMENSION|UNION|LIKE|(?:UN)?ALIGNED|IEEE)$/.test(word))
    .map(({ word, operand }) => {
      if (!operand) return word;
      if (word === 'PICTURE' || word === 'LIKE') return `${word} ${spelled(operand)}`;
      return `${word === 'DIMENSION' ? '' : word}(${spelled(operand)})`;
    })
    .join(' ');
}

/** The bytes that hold `size` bits from the bit `at`. */
function span(at: number, size: number): Pick<Field, 'offset' | 'length'> {
  const offset = Math.floor(at / BYTE);
  return { offset, length: size === 0 ? 0 : Math.ceil((at + size) / BYTE) - offset };
}

function entriesOf({ dimensions }: Mapped, from = 0): number {
  return dimensions.slice(from).reduce((product, { count }) => product * count, 1);
}

class FieldBuilder {
  readonly #initials = new Map<Mapped, Initial>();
  readonly #reader: InitialReader;
  readonly #counters: Field[] = [];
  /** The bit after the last element so far. */
  #end = 0;
  #fields = 0;

  constructor(scope: Scope) {
    this.#reader = new InitialReader(scope);
  }

  #initial(mapped: Mapped, total: number): Initial {
    const { storage, item } = mapped;
    const list = attribute(item, 'INITIAL');
    if (!storage || !list) return { first: [] };
    const unknown: Initial = { first: [], rest: { kind: 'symbol', text: 'CALL', all: false } };
    const initial =
      this.#initials.get(mapped) ??
      (list.operand ? this.#reader.read(list.operand, storage, total) : unknown);
    this.#initials.set(mapped, initial);
    return initial;
  }

  /** How many of an item's `total` elements have initial values of their own somewhere in them. */
  #listed(mapped: Mapped, total: number): number {
    return mapped.members.reduce((most, member) => {
      const each = entriesOf(member);
      return Math.max(most, Math.ceil(this.#listed(member, total * each) / each));
    }, this.#initial(mapped, total).first.length);
  }

  #field({ item }: Mapped, at: number, size: number, parent?: Field): Field {
    const { level = 1, place } = item;
    if (++this.#fields > LIMITS.fields) {
      const cause = `the record is over the limit of ${LIMITS.fields} fields, with each entry that is bits or has its own INITIAL value`;
      throw new CopybookError(place, cause);
    }
    return { level, place, ...span(at, size), conditions: [], parent, children: [] };
  }

  #occurs({ count, refer }: Extent, { place }: Field): Occurs {
    if (refer === undefined) return { min: count, max: count };
    const refuse = (cause: string): Error => new CopybookError(place, `REFER(${refer}) ${cause}`);
    const [counter, another] = this.#counters.filter((field) => isNamed(field, refer));
    if (!counter) throw refuse('names no earlier member that is a whole number and in no array');
    if (another) throw refuse('names more than one member');
    return { min: 0, max: count, dependingOn: refer, counter };
  }

  /** The item from its dimension `depth` inwards, at the bit `at`. */
  place(mapped: Mapped, at: number, entry: Entry, parent?: Field, depth = 0): Field {
    const dimension = mapped.dimensions[depth];
    if (!dimension) return this.#element(mapped, at, entry, parent);
    const { count, stride } = dimension;
    const table = Object.assign(this.#field(mapped, at, stride, parent), { isDimension: true });
    const occurs = (table.occurs = this.#occurs(dimension, table));
    const total = entry.total * count;
    const before = this.#end;
    table.children = [this.place(mapped, at, { index: Infinity, total }, table, depth + 1)];

    const sharesBytes = at % BYTE !== 0 || stride % BYTE !== 0;
    if (sharesBytes && mapped.step < Infinity) {
      throw new CopybookError(
        table.place,
        'REFER is not read for entries that share bytes. Declare the bits ALIGNED',
      );
    }
    const inner = entriesOf(mapped, depth + 1);
    const listed = Math.ceil(this.#listed(mapped, total * inner) / inner) - entry.index * count;
    const own = sharesBytes ? count : Math.max(0, Math.min(count, listed));
    if (own > 0) {
      this.#end = before;
      occurs.entries = [];
      for (let i = 0; i < own; i++) {
        const index = entry.index * count + i;
        occurs.entries.push(this.place(mapped, at + i * stride, { index, total }, table, depth + 1));
      }
    }
    if (sharesBytes) occurs.extent = span(at, count * stride).length;
    else this.#end = at + count * stride;
    return merged(table);
  }

  #element(mapped: Mapped, at: number, entry: Entry, parent?: Field): Field {
    const { item, storage, length, elementSize, members, isUnion } = mapped;
    const field = this.#field(mapped, at, elementSize / (length?.count ?? 1), parent);
    Object.assign(field, { name: item.name, comment: item.comment, declaration: declarationOf(item) });
    const before = this.#end;
    for (const member of members) {
      const reached = this.#end;
      if (isUnion) this.#end = before;
      const child = this.place(member, at + member.offset, entry, field);
      if (isUnion) child.redefines = field.children[0];
      field.children.push(child);
      this.#end = Math.max(this.#end, reached);
    }
    if (!storage) return field;
    const skip = at % BYTE;
    field.storage = storage.type === 'bits' ? { ...storage, skip, ownsByte: before <= at - skip } : storage;
    field.picture = attribute(item, 'PICTURE')?.operand?.[0]?.text;
    const { first, rest } = this.#initial(mapped, entry.total);
    field.value = entry.index < first.length ? first[entry.index] : rest;
    if (length) field.occurs = { ...this.#occurs(length, field), isString: true };
    const isWhole = isFixedPoint(storage) && storage.scale === 0;
    if (isWhole && !lineage(field).some(({ occurs }) => occurs)) this.#counters.push(field);
    this.#end = at + elementSize;
    return field;
  }
}

/** An array's last dimension and its element are one field, as in COBOL, unless the element needs its own length. */
function merged(table: Field): Field {
  const [element] = table.children;
  if (!element || element.occurs || (element.storage && element.length !== table.length)) return table;
  return Object.assign(element, { parent: table.parent, length: table.length, occurs: table.occurs });
}

/** The root is the level 1 if that is a plain structure, and else a group around it. */
export function fieldsOf(mapped: Mapped, scope: Scope): Field {
  const at = mapped.phase % BYTE;
  const top = new FieldBuilder(scope).place(mapped, at, { index: 0, total: 1 });
  let root = top;
  if (top.storage ?? top.occurs) {
    root = { level: 0, place: top.place, ...span(at, mapped.size), conditions: [], children: [top] };
    top.parent = root;
  }
  const extra = descendants(root).filter(({ occurs }) => occurs?.counter)[LIMITS.variableTables];
  if (extra)
    throw new CopybookError(extra.place, `the record is over the limit of ${LIMITS.variableTables} REFERs`);
  return root;
}
