import { CodecError } from '../../errors.js';
import { entryOffset, isVariable, lineage, type Field, type Occurs } from '../layout/field.js';
import { scalarOf } from '../values/field-values.js';
import { encodedLength } from '../values/text.js';
import { BLANK, type DataContext } from '../values/scalar.js';
import { settle } from './claims.js';
import { dataError, entryMarker, inEntry, passedMarker } from './cursor.js';
import { Generator, ownProperty } from '../generate.js';
import {
  keyed,
  type AreaNode,
  type GroupNode,
  type Member,
  type Node,
  type Plan,
  type TableNode,
  type ValueNode,
} from './plan.js';
import {
  initialWriter,
  isPlain,
  valueWriter,
  withNullHint,
  type Setting,
  type WriteCursor,
  type Writer,
} from './value-writer.js';
import { chooser, NO_VIEW } from './view-rules.js';

type JsonObject = Readonly<Record<string, unknown>>;

const NOTHING: JsonObject = Object.freeze({});
const LONGEST_KEY = 80;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Throws for the first key of `object` that is not among `keys`. `prefix` is the object's path and a dot. */
export function refuseUnknownKeys(object: JsonObject, keys: readonly string[], prefix = ''): void {
  const known = new Set(keys);
  const unknown = Object.keys(object).find((key) => !known.has(key));
  if (unknown === undefined) return;
  const plain = (key: string): string => key.replace(/[-_]/g, '').toLowerCase();
  const meant = keys.find((key) => plain(key) === plain(unknown));
  const reason = `there is no such field${meant === undefined ? '' : ` (did you mean ${meant}?)`}`;
  throw new CodecError(reason, { field: prefix + unknown.slice(0, LONGEST_KEY) });
}

function valuesIn(member: Member): ValueNode[] {
  if (member.kind === 'value') return [member];
  if (member.kind === 'table') return valuesIn(member.element);
  return (member.kind === 'group' ? member.members : member.views).flatMap(valuesIn);
}

class EncoderBuilder {
  constructor(
    private readonly plan: Plan,
    private readonly context: DataContext,
  ) {}

  object(group: GroupNode, setting: Setting): Writer {
    const keys = group.members.flatMap(keyed).map(({ key }) => key);
    const isRoot = group === this.plan.root;
    const prefix = isRoot ? '' : `${group.path}.`;
    const takesNull = setting.inView || (!isRoot && this.context.nullValues === 'default');
    const open = (cursor: WriteCursor, at: number, value: unknown): JsonObject => {
      if (isObject(value)) return value;
      if (value === undefined || (value === null && takesNull)) return NOTHING;
      throw dataError(
        cursor,
        at + cursor.shift,
        group.path,
        withNullHint('must be an object', isRoot ? '' : value),
      );
    };
    const code = new Generator();
    code.add(`const object = ${code.use(open)}(cursor, at, value);`);
    const present = code.variable('0');
    for (const key of keys) code.add(`if (${ownProperty('object', key)} !== undefined) ${present}++;`);
    const refuse = code.use((object: JsonObject) => refuseUnknownKeys(object, keys, prefix));
    code.add(`if (${present} !== Object.keys(object).length) ${refuse}(object);`);
    this.#emitMembers(group, group.field, setting, code);
    return code.build('cursor, at, value');
  }

  #emitMembers({ field, members }: GroupNode, object: Field, setting: Setting, code: Generator): void {
    if (field.value) {
      const preset = code.use(initialWriter(field, this.context, false));
      code.add(`${preset}(cursor, at + ${field.offset - object.offset});`);
    }
    const inner = field.value ? { ...setting, preset: true, fresh: false } : setting;
    for (const member of members) this.#emit(member, object, inner, code);
  }

  #emit(member: Member, object: Field, setting: Setting, code: Generator): void {
    const at = `at + ${member.field.offset - object.offset}`;
    if (member.kind === 'area') {
      code.add(`${code.use(this.#area(member, setting))}(cursor, ${at}, object);`);
    } else if (member.kind === 'group' && member.key === undefined) {
      this.#emitMembers(member, object, setting, code);
    } else {
      const value = code.variable(member.key === undefined ? undefined : ownProperty('object', member.key));
      if (member.kind === 'value' && isPlain(member, setting, this.plan.references.indexOf(member.field))) {
        // A good value takes one call, which V8 can inline.
        const { write } = scalarOf(member.field, this.context);
        const refusal = `${code.use(write)}(cursor.bytes, ${at} + cursor.shift, ${value})`;
        code.add(`if (${value} === undefined || ${refusal} !== undefined)`);
      }
      code.add(`${code.use(this.#writer(member, setting))}(cursor, ${at}, ${value});`);
    }
  }

  #writer(node: Node, setting: Setting): Writer {
    if (node.kind === 'table' && node.field.occurs?.isString)
      return this.#string(node, node.field.occurs, setting);
    if (node.kind === 'table') return this.#table(node, node.field.occurs as Occurs, setting);
    if (node.kind === 'group') return this.object(node, setting);
    const write = valueWriter(node, setting, this.plan.references.indexOf(node.field), this.context);
    if (!node.parts) return write;
    const initial = this.object(node.parts, setting);
    const supplied = node.adjustment?.supplied;
    return (cursor, at, value) =>
      (value ?? supplied?.()) === undefined ? initial(cursor, at, undefined) : write(cursor, at, value);
  }

  /** The writer is handed the object that holds the views' keys. */
  #area(area: AreaNode, setting: Setting): (cursor: WriteCursor, at: number, object: JsonObject) => void {
    const { pick, field, length } = area;
    const views = area.views.map((view, index) => {
      const code = new Generator();
      this.#emit(view, field, { ...setting, inView: true, fresh: false }, code);
      const keys = keyed(view).map(({ key }) => key);
      // Unless a rule says that it is not in use, no other view may write over a fixed value.
      const isSupplied = valuesIn(view).some(({ adjustment }) => adjustment?.supplied);
      const isFixed = !pick && (isSupplied || valuesIn(view).some(({ fixed }) => fixed !== undefined));
      const isGiven = (object: JsonObject): boolean =>
        isFixed || keys.some((key) => Object.hasOwn(object, key) && (object[key] ?? null) !== null);
      const overlaid = this.plan.references.flatMap((reference, slot) => {
        const groups = lineage(reference);
        return !groups.includes(view.field) && area.views.some(({ field }) => groups.includes(field))
          ? [slot]
          : [];
      });
      const write = code.build<Writer>('cursor, at, object');
      return { index, path: view.path, isGiven, isSupplied, overlaid, write };
    });
    const hasSupplied = views.some(({ isSupplied }) => isSupplied);
    const choose = pick && chooser(pick, this.context);
    const slot = this.plan.references.findIndex((each) => each === pick?.selector);
    const pass = passedMarker(this.plan.references, field, 0);
    const pickedBy = (cursor: WriteCursor, mark: number): number => choose?.(cursor.bytes, mark) ?? NO_VIEW;

    return (cursor, at, object) => {
      const { shift, claims } = cursor;
      const mark = cursor.marks[slot] ?? 0;
      const given = views.filter(({ isGiven }) => isGiven(object));
      const usual = mark < at + shift ? Math.max(0, pickedBy(cursor, mark)) : 0;
      if (given.length > 1) cursor.claims ??= [];
      if (!setting.preset && !setting.fresh && !claims)
        cursor.bytes.fill(BLANK, at + shift, at + shift + length);
      // Backwards, so that the first view's defaults are the ones that stay.
      for (const { write } of given.length > 0 ? given.toReversed() : views.slice(usual, usual + 1)) {
        write(cursor, at, object);
        cursor.shift = shift;
        pass(cursor, at);
      }
      if (cursor.claims && !claims) settle(cursor, cursor.claims);
      cursor.claims = claims;
      // A counter in one view is not derived over what was given in another.
      for (const { overlaid } of given) for (const counter of overlaid) cursor.given[counter] = true;
      if (!pick) return;
      cursor.checks.push(() => {
        const picked = pickedBy(cursor, mark);
        // The host must not read a caller's bytes, or blanks, where it expects a supplied value.
        if (hasSupplied && picked === NO_VIEW)
          throw dataError(
            cursor,
            mark,
            pick.selector.name ?? 'FILLER',
            'must have a value that picks a view',
          );
        const wanted = views[picked];
        if (wanted?.isSupplied && given.length === 0 && picked !== usual)
          throw dataError(cursor, at + shift, wanted.path, 'is required');
        const stray = picked === NO_VIEW ? undefined : given.find(({ index }) => index !== picked);
        if (stray)
          throw dataError(cursor, at + shift, stray.path, `is not the view that ${pick.selector.name} picks`);
      });
    };
  }

  /** A counter that was given may ask for more than the text, which is then padded. */
  #string({ field, element, path }: TableNode, occurs: Occurs, setting: Setting): Writer {
    const counter = occurs.counter as Field;
    const slot = this.plan.references.indexOf(counter);
    const { read } = scalarOf(counter, this.context);
    const countOf = this.#counter(occurs, path, false);
    const pass = passedMarker(this.plan.references, field);
    const fixed = element.kind === 'value' ? element.fixed?.toString() : undefined;
    const initial = field.value?.kind === 'text' ? field.value.text : '';
    return (cursor, at, given) => {
      const value = fixed ?? (given === undefined || (given === null && setting.inView) ? initial : given);
      const asked = cursor.given[slot] ? Number(read(cursor.bytes, cursor.marks[slot] as number)) : 0;
      const needed = encodedLength(field.storage, value, this.context.page) / field.length;
      const count = Math.min(Math.max(asked, needed), occurs.max);
      const sized = { ...field, length: count * field.length };
      valueWriter({ kind: 'value', field: sized, path }, setting, -1, this.context)(cursor, at, value);
      countOf(cursor, count);
      cursor.shift -= (occurs.max - count) * field.length;
      pass(cursor, at);
    };
  }

  #table({ field, element, entries: own, path, key }: TableNode, occurs: Occurs, setting: Setting): Writer {
    const write = this.#writer(element, setting);
    const writes = own?.map((entry) => this.#writer(entry, setting));
    const countOf = this.#counter(occurs, path, key === undefined);
    const enter = entryMarker(this.plan.references, field);
    const pass = passedMarker(this.plan.references, field);
    const { max, dependingOn } = occurs;
    const min = dependingOn === undefined ? 0 : occurs.min;
    const slot = this.plan.references.findIndex((each) => each === occurs.counter);
    const { length } = field;
    const takesNull = setting.inView || this.context.nullValues === 'default';
    return (cursor, at, value) => {
      const entries = value === null && takesNull ? undefined : (value as unknown[] | undefined);
      if (entries !== undefined) {
        const refuse = (reason: string): Error => dataError(cursor, at + cursor.shift, path, reason);
        if (!Array.isArray(entries)) throw refuse(withNullHint('must be an array', entries));
        // What was decoded with fewer than the minimum can be sent back, since its counter says so too.
        if (entries.length > max || (entries.length < min && !cursor.claims && !cursor.given[slot])) {
          const counted = dependingOn === undefined ? '' : `, counted by ${dependingOn}`;
          throw refuse(`has ${entries.length} entries, and the table takes ${min} to ${max}${counted}`);
        }
      }
      const count = countOf(cursor, entries?.length);
      let index = 0;
      try {
        for (; index < count; index++) {
          const entryAt = at + entryOffset(field, index);
          enter(cursor, entryAt);
          (writes?.[index] ?? write)(cursor, entryAt, entries?.[index]);
        }
      } catch (error) {
        throw inEntry(error, path, index);
      }
      if (this.context.tables !== 'full' && !occurs.isFull) cursor.shift -= (max - count) * length;
      pass(cursor, at);
    };
  }

  /** The function gives the entries to write. It fills in a counter that was left out, and checks any other. */
  #counter(occurs: Occurs, path: string, hidden: boolean): (cursor: WriteCursor, entries?: number) => number {
    const { counter, min, max, dependingOn } = occurs;
    if (dependingOn === undefined) return () => max;
    if (!counter) return (_cursor, entries = min) => entries;
    const slot = this.plan.references.indexOf(counter);
    const name = counter.name ?? dependingOn;
    const { read } = scalarOf(counter, this.context);
    const node = { kind: 'value', field: counter, path: name } as const;
    const write = valueWriter(node, { inView: true, preset: false, fresh: false }, slot, this.context);
    return (cursor, entries) => {
      const position = cursor.marks[slot] as number;
      if (!cursor.given[slot]) write(cursor, position - cursor.shift, entries ?? min);
      const count = Number(read(cursor.bytes, position));
      // A counter that was given in a view beside the one in use may hold anything.
      if (entries === undefined && cursor.claims) return 0;
      if (entries === undefined ? count >= 0 && count <= (hidden ? max : min) : count === entries)
        return count;
      throw dataError(
        cursor,
        position,
        name,
        `does not match the ${entries ?? 0} ${occurs.isString ? 'characters' : 'entries'} of ${path}`,
      );
    };
  }
}

/** The VALUE of a group with a variable table fills its greatest length, and so reaches into what follows. */
export function overruns(field: Field): boolean {
  return (field.value !== undefined && field.children.some(isVariable)) || field.children.some(overruns);
}

export function compileEncoder(plan: Plan, context: DataContext): Writer {
  const setting = { inView: false, preset: false, fresh: !overruns(plan.layout.root) };
  return new EncoderBuilder(plan, context).object(plan.root, setting);
}
