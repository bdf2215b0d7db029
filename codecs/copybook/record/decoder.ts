import { CopybookError } from '../error.js';
import {
  descendants,
  entryOffset,
  extent,
  isVariable,
  lineage,
  type Field,
  type Occurs,
} from '../layout/field.js';
import { emptyBytes, isNumeric, scalarOf } from '../values/field-values.js';
import { BLANK, type DataContext } from '../values/scalar.js';
import { dataError, entryMarker, inEntry, passedMarker, type Cursor } from './cursor.js';
import { Generator, literalKey } from '../generate.js';
import type { AreaNode, GroupNode, Member, Node, Plan, TableNode, ValueNode } from './plan.js';
import { chooser, NO_VIEW } from './view-rules.js';

export interface ReadCursor extends Cursor {
  /** Where the data ends. */
  end: number;
  /** How many areas around this point are being read in every view. There, bad data is null. */
  guesses: number;
}

export type Reader = (cursor: ReadCursor, at: number) => unknown;

const DATA_ENDS = 'the data ends before this field does';
const UNSET: ReadonlyMap<number | undefined, string> = new Map([
  [BLANK, 'blanks'],
  [0x00, 'low-values'],
  [0xff, 'high-values'],
]);

function fail(cursor: ReadCursor, position: number, path: string, reason: string): null {
  if (cursor.guesses > 0) return null;
  throw dataError(cursor, position, path, reason);
}

function valueReader({ field, path, adjustment }: Omit<ValueNode, 'kind'>, context: DataContext): Reader {
  const { read } = scalarOf(field, context);
  const { length } = field;
  const unsetNumbers = adjustment?.mayBeUnset ? 'null' : (context.unsetNumbers ?? 'refuse');
  const invalid = (cursor: ReadCursor, position: number, reason: string): unknown => {
    if (cursor.guesses > 0 && unsetNumbers !== 'zero') return null;
    const bytes = cursor.bytes.subarray(position, position + length);
    const filling = isNumeric(field) && bytes.every((byte) => byte === bytes[0]) && UNSET.get(bytes[0]);
    if (!filling) return fail(cursor, position, path, reason);
    if (unsetNumbers === 'refuse') return fail(cursor, position, path, `holds ${filling}, not a number`);
    return unsetNumbers === 'null' ? null : read(emptyBytes(field, context), 0);
  };
  return (cursor, at) => {
    const position = at + cursor.shift;
    if (position + length > cursor.end) return fail(cursor, position, path, DATA_ENDS);
    const value = read(cursor.bytes, position);
    return typeof value === 'object' ? invalid(cursor, position, value.fault) : value;
  };
}

class DecoderBuilder {
  constructor(
    private readonly plan: Plan,
    private readonly context: DataContext,
  ) {}

  object(group: GroupNode): Reader {
    const code = new Generator();
    const properties: string[] = [];
    for (const member of group.members) this.#emit(member, group.field, code, properties);
    code.add(`return { ${properties.join(', ')} };`);
    return code.build('cursor, at');
  }

  #emit(member: Member, object: Field, code: Generator, properties: string[]): void {
    const at = `at + ${member.field.offset - object.offset}`;
    const emit = (inner: Member): void => this.#emit(inner, object, code, properties);
    if (member.kind === 'area') {
      this.#emitArea(member, at, code, emit);
    } else if (member.key !== undefined) {
      const read = `${code.use(this.#reader(member))}(cursor, ${at})`;
      const value = member.kind === 'value' ? this.#emitValue(member, at, read, code) : code.variable(read);
      properties.push(`${literalKey(member.key)}: ${value}`);
    } else if (member.kind === 'group') {
      member.members.forEach(emit);
    } else if (isVariable(member.field)) {
      code.add(`${code.use(this.#reader(member))}(cursor, ${at});`);
    }
  }

  /** Good data takes one call, which V8 can inline. `careful` deals with all else. */
  #emitValue({ field }: ValueNode, at: string, careful: string, code: Generator): string {
    const position = `${at} + cursor.shift`;
    const read = `${code.use(scalarOf(field, this.context).read)}(cursor.bytes, ${position})`;
    const value = code.variable(`${position} + ${field.length} > cursor.end ? null : ${read}`);
    code.add(`if (typeof ${value} === 'object') ${value} = ${careful};`);
    return value;
  }

  #emitArea(area: AreaNode, at: string, code: Generator, emit: (view: Member) => void): void {
    const { references } = this.plan;
    const choose = area.pick && chooser(area.pick, this.context);
    const slot = references.findIndex((field) => field === area.pick?.selector);
    const picked = code.variable(
      choose ? `${code.use(choose)}(cursor.bytes, cursor.marks[${slot}])` : `${NO_VIEW}`,
    );
    const shift = code.variable('cursor.shift');
    code.add(`if (${picked} === ${NO_VIEW}) cursor.guesses++;`);
    area.views.forEach((view, index) => {
      code.add(`if (${picked} === ${NO_VIEW} || ${picked} === ${index}) {`);
      emit(view);
      // An area keeps its full length, whatever tables its views hold.
      if (isVariable(view.field)) {
        code.add(`cursor.shift = ${shift};`);
        code.add(`${code.use(passedMarker(references, area.field, 0))}(cursor, ${at});`);
      }
      code.add('}');
    });
    code.add(`if (${picked} === ${NO_VIEW}) cursor.guesses--;`);
  }

  #reader(node: Node): Reader {
    if (node.kind === 'table' && node.field.occurs?.isString) return this.#string(node, node.field.occurs);
    if (node.kind === 'table') return this.#table(node, node.field.occurs as Occurs);
    return node.kind === 'group' ? this.object(node) : valueReader(node, this.context);
  }

  #string({ field, path }: TableNode, occurs: Occurs): Reader {
    const countOf = this.#counter(field, occurs, path);
    const pass = passedMarker(this.plan.references, field);
    return (cursor, at) => {
      const count = countOf(cursor, at);
      if (count === null) return null;
      const text = valueReader({ field: { ...field, length: count * field.length }, path }, this.context)(
        cursor,
        at,
      );
      cursor.shift -= (occurs.max - count) * field.length;
      pass(cursor, at);
      return text;
    };
  }

  #table({ field, element, entries: own, key, path, adjustment }: TableNode, occurs: Occurs): Reader {
    const skips = key === undefined && !field.children.some(isVariable);
    const read = skips ? undefined : this.#reader(element);
    const reads = own?.map((entry) => this.#reader(entry));
    const countOf = this.#counter(field, occurs, path);
    const enter = entryMarker(this.plan.references, field);
    const pass = passedMarker(this.plan.references, field);
    const { length } = field;
    const isUnused = adjustment?.isUnused;
    return (cursor, at) => {
      const count = countOf(cursor, at);
      if (count === null) return null;
      const entries: unknown[] = [];
      let index = 0;
      try {
        for (; read && index < count; index++) {
          const entryAt = at + entryOffset(field, index);
          if (isUnused?.(cursor.bytes, entryAt + cursor.shift)) continue;
          enter(cursor, entryAt);
          entries.push((reads?.[index] ?? read)(cursor, entryAt));
        }
      } catch (error) {
        throw inEntry(error, path, index);
      }
      if (this.context.tables !== 'full' && !occurs.isFull) cursor.shift -= (occurs.max - count) * length;
      pass(cursor, at);
      return entries;
    };
  }

  #counter(table: Field, occurs: Occurs, path: string): (cursor: ReadCursor, at: number) => number | null {
    const { counter, max, dependingOn } = occurs;
    if (dependingOn === undefined) return () => max;
    if (!counter) return this.#countByLength(table, occurs);
    const name = counter.name ?? dependingOn;
    const read = valueReader({ field: counter, path: name }, this.context);
    const slot = this.plan.references.indexOf(counter);
    return (cursor) => {
      const position = cursor.marks[slot] as number;
      const value = read(cursor, position - cursor.shift);
      if (value === null && cursor.guesses > 0) return null;
      const count = Number(value);
      // Hosts do send fewer than the minimum, usually none, and nothing is lost by reading that.
      if (count >= 0 && count <= max) return count;
      return fail(cursor, position, name, `is not a count from 0 to ${max}, as ${path} needs`);
    };
  }

  /** With its counter outside the record, a table has what the data leaves it. */
  #countByLength(table: Field, { max, dependingOn }: Occurs): (cursor: ReadCursor, at: number) => number {
    const { root, maxLength } = this.plan.layout;
    const varies = ({ occurs, offset }: Field): boolean =>
      occurs?.dependingOn !== undefined && offset >= table.offset;
    if (
      descendants(root).filter(varies).length > 1 ||
      lineage(table).filter(({ occurs }) => occurs).length > 1
    ) {
      const cause = `DEPENDING ON ${dependingOn} is outside the record, and the record's length cannot stand for it`;
      throw new CopybookError(table.place, cause);
    }
    const trailer = maxLength - table.offset - extent(table);
    return ({ end, shift }, at) =>
      Math.max(0, Math.min(max, Math.floor((end - trailer - at - shift) / table.length)));
  }
}

export function compileDecoder(plan: Plan, context: DataContext): Reader {
  return new DecoderBuilder(plan, context).object(plan.root);
}
