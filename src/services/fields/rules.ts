// A service's `fields`, as they apply to one layout in one direction, and what they change in the record codec.
import type { Direction, RecordOptions } from '../../../codecs/copybook/index.js';
import {
  descendants,
  entryOffset,
  extent,
  fieldsNamed,
  isFixedPoint,
  isNamed,
  isVariable,
  lineage,
  nearest,
  type Field,
  type RecordLayout,
} from '../../../codecs/copybook/layout/field.js';
import { isInReach } from '../../../codecs/copybook/layout/references.js';
import { dataContext } from '../../../codecs/copybook/record/codec.js';
import type { Adjustment } from '../../../codecs/copybook/record/plan.js';
import { pickFor } from '../../../codecs/copybook/record/view-rules.js';
import { isNumeric, scalarOf } from '../../../codecs/copybook/values/field-values.js';
import { BLANK, type DataContext } from '../../../codecs/copybook/values/scalar.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { DATE_KINDS } from './conversions.js';
import type { FieldRule } from './settings.js';

export interface RuleOptions extends RecordOptions {
  fields?: Readonly<Record<string, FieldRule>>;
  comments?: boolean;
}

/** A field with `from`. `value` is set just before each record is encoded. */
export interface Slot {
  field: Field;
  source: string;
  value?: unknown;
}

const TABLE_KEYS = ['dropUnused', 'count', 'minItems', 'maxItems'] as const;
export const CHECK_KEYS = ['pattern', 'minLength', 'maxLength', 'minimum', 'maximum', 'enum'] as const;
/** The keys that refuse some of the values that a field can hold. */
const LIMITING_KEYS = [...CHECK_KEYS, ...DATE_KINDS, 'codes', 'minItems', 'maxItems'] as const;

function limitsValues(rule: FieldRule): boolean {
  return rule.as === 'boolean' || LIMITING_KEYS.some((key) => rule[key] !== undefined);
}

/** Says which field's rule is at fault. */
export function forField<Result>(field: Field, use: () => Result): Result {
  try {
    return use();
  } catch (cause) {
    throw new GatewayError('bad-input', `fields: ${field.name ?? 'FILLER'}: ${messageOf(cause)}`, { cause });
  }
}

export function isHiddenIn({ hide }: FieldRule, direction: Direction): boolean {
  return hide === true || hide === (direction === 'encode' ? 'request' : 'reply');
}

function overlap(a: Field, b: Field): boolean {
  return a.offset < b.offset + extent(b) && b.offset < a.offset + extent(a);
}

function viewsWith(field: Field): Field[] {
  const first = (view: Field): Field => (view.redefines ? first(view.redefines) : view);
  return field.parent?.children.filter((other) => first(other) === first(field)) ?? [];
}

/** Makes the test for an entry in which every named field is blank, low-values or zero. */
function unusedTest(field: Field, context: DataContext): (bytes: Buffer, at: number) => boolean {
  if (field.storage) {
    if (field.name === undefined) return () => true;
    const { read } = scalarOf(field, context);
    const numeric = isNumeric(field);
    return (bytes, at) => {
      if (at + field.length > bytes.length) return at >= bytes.length;
      let end = at;
      while (end < at + field.length && bytes[end] === bytes[at]) end++;
      const isFilled = end === at + field.length && (bytes[at] === BLANK || bytes[at] === 0);
      return isFilled || (numeric && Number(read(bytes, at)) === 0);
    };
  }
  const parts = field.children.flatMap((child) => {
    const test = unusedTest(child, context);
    return Array.from({ length: child.redefines ? 0 : (child.occurs?.max ?? 1) }, (_, index) => ({
      test,
      offset: child.offset - field.offset + entryOffset(child, index),
    }));
  });
  return (bytes, at) => parts.every(({ test, offset }) => test(bytes, at + offset));
}

export class FieldRules {
  readonly context: DataContext;
  readonly slots: Slot[] = [];
  /** Fields of other views that would let a request pass by a check, each with the field that has the check. */
  readonly bypasses = new Map<Field, Field>();
  readonly #rules: [string, FieldRule][];
  /** Fields of other views that have the bytes of a slot. */
  readonly #overlays = new Set<Field>();

  /** A rule with `count` changes its table in `layout`. */
  constructor(
    readonly layout: RecordLayout,
    readonly options: RuleOptions,
    readonly direction: Direction,
  ) {
    this.context = dataContext(options);
    this.#rules = Object.entries(options.fields ?? {}).sort(([a], [b]) => a.length - b.length);
    if (this.#rules.length === 0) return;
    for (const field of descendants(layout.root)) forField(field, () => this.#apply(field, this.of(field)));
    if (direction === 'encode') for (const field of descendants(layout.root)) this.#guard(field);
  }

  /** Where `FIELD` and `GROUP.FIELD` both have a rule, the keys of the fuller name win. */
  of(field: Field): FieldRule {
    const own = this.#rules.filter(([name]) => isNamed(field, name)).map(([, rule]) => rule);
    return Object.assign({}, ...own) as FieldRule;
  }

  adjust(field: Field): Adjustment {
    const rule = this.of(field);
    const slot = this.slots.find((each) => each.field === field);
    return {
      key: rule.name,
      hidden:
        slot !== undefined ||
        this.#overlays.has(field) ||
        this.bypasses.has(field) ||
        isHiddenIn(rule, this.direction),
      flat: rule.flatten,
      whole: this.#isWhole(field),
      mayBeUnset: DATE_KINDS.some((kind) => rule[kind]),
      supplied: slot && (() => slot.value),
      isUnused: rule.dropUnused ? unusedTest(field, this.context) : undefined,
    };
  }

  #isWhole(field: Field): boolean {
    const rule = this.of(field);
    const isSupplied = rule.from !== undefined && this.direction === 'encode';
    return (
      !field.storage &&
      (isSupplied || [...DATE_KINDS, 'as' as const, 'codes' as const].some((key) => rule[key]))
    );
  }

  #isHiddenOrFixed(field: Field): boolean {
    const { fix = {}, hide = [] } = this.options;
    const names = [...hide, ...(this.direction === 'encode' ? Object.keys(fix) : [])];
    return isHiddenIn(this.of(field), this.direction) || names.some((name) => isNamed(field, name));
  }

  #apply(field: Field, rule: FieldRule): void {
    const tableKey = TABLE_KEYS.find((key) => rule[key] !== undefined);
    if (tableKey && (!field.occurs || field.occurs.isString)) throw new Error(`${tableKey} needs a table`);
    if ((rule.dropUnused ?? rule.count) && field.children.some(isVariable))
      throw new Error(`${tableKey} needs entries of one length`);
    if (rule.flatten && (field.storage || field.occurs || this.#isWhole(field)))
      throw new Error('flatten needs a group that is not a table');
    if (this.#isWhole(field)) {
      const isDisplay = ({ storage, occurs }: Field): boolean =>
        occurs?.dependingOn === undefined &&
        (!storage || storage.type === 'text' || (storage.type === 'zoned' && !storage.signed));
      if (descendants(field).some((inner) => this.#isHiddenOrFixed(inner)))
        throw new Error('it is one value, so no part of it can be hidden or fixed');
      if (!descendants(field).every(isDisplay))
        throw new Error('a group is one value only if it has nothing but text and unsigned digits');
    }
    if (rule.count !== undefined) this.#count(field, rule.count);
    if (rule.from !== undefined && this.direction === 'encode') this.#supply(field, rule.from);
  }

  #count(table: Field, name: string): void {
    const [counter, another] = nearest(fieldsNamed(this.layout, name), table);
    if (!table.occurs || table.occurs.dependingOn !== undefined)
      throw new Error('count is for a table without DEPENDING ON');
    if (!counter || another) throw new Error(`count: ${name} must name one field of ${this.layout.name}`);
    const isWholeNumber = isFixedPoint(counter.storage) && counter.storage.scale === 0;
    if (!isWholeNumber || !isInReach(counter, table) || counter.offset >= table.offset)
      throw new Error(`count: ${name} must be a whole number that comes before the table`);
    table.occurs = { ...table.occurs, min: 0, dependingOn: name, counter, isFull: true };
  }

  #supply(field: Field, source: string): void {
    const { fix = {}, headerLength = 0 } = this.options;
    const groups = lineage(field);
    if (groups.some(({ occurs }) => occurs)) throw new Error('from cannot fill a field in a table');
    if (field.offset < headerLength) throw new Error('from cannot fill LL, ZZ or the transaction code');
    const isFixed = (group: Field): boolean => Object.keys(fix).some((name) => isNamed(group, name));
    if (groups.some(isFixed) || groups.slice(1).some((group) => this.#isWhole(group)))
      throw new Error('from cannot fill a field that fix or the rule of its group sets');
    this.slots.push({ field, source });
    for (const other of this.#overlaysOf(field)) this.#overlays.add(other);
  }

  /**
   * Hides the REDEFINES views through which a request could avoid the field's checks. A view with request rules of
   * its own stays, since the service means callers to use it.
   */
  #guard(field: Field): void {
    const isOpen = (each: Field): boolean =>
      !this.#overlays.has(each) &&
      !lineage(each).some((group) => this.#isHiddenOrFixed(group) || this.of(group).from !== undefined);
    if (!limitsValues(this.of(field)) || !isOpen(field)) return;
    const isMeant = (each: Field): boolean => {
      const rule = this.of(each);
      return limitsValues(rule) || Boolean(rule.required) || (rule.default ?? rule.in) !== undefined;
    };
    for (const other of this.#overlaysOf(field)) {
      const parts = [other, ...descendants(other)];
      const isPart = lineage(other)
        .slice(1)
        .some((group) => this.bypasses.has(group) || this.#isWhole(group));
      const hasName = parts.some(({ name }) => name !== undefined);
      if (hasName && !isPart && isOpen(other) && !parts.some(isMeant)) this.bypasses.set(other, field);
    }
  }

  /** The values and tables of other views that have some of the field's bytes. */
  #overlaysOf(field: Field): Field[] {
    return lineage(field).flatMap((group) => {
      const views = viewsWith(group);
      // Under a rule the encoder lets only the view that is picked be given.
      if (pickFor(views, this.options.views ?? [], this.layout)) return [];
      // In a table, each entry has the field's bytes.
      const span = lineage(field).findLast((each) => each.occurs && lineage(each).includes(group)) ?? field;
      return views
        .filter((view) => view !== group)
        .flatMap((view) => [view, ...descendants(view)])
        .filter((other) => (other.storage ?? other.occurs ?? this.#isWhole(other)) && overlap(other, span));
    });
  }
}
