import {
  isFixedPoint,
  type Field,
  type FixedStorage,
  type Occurs,
  type RecordLayout,
} from '../layout/field.js';
import { dataContext, type RecordOptions } from '../record/codec.js';
import { planRecord, type GroupNode, type Member, type Node } from '../record/plan.js';
import { scaledText, storageRange } from '../values/binary.js';
import { isJsonNumber } from '../values/digits.js';
import { isNumeric } from '../values/field-values.js';
import type { DataContext } from '../values/scalar.js';
import { BYTES_A_CHARACTER } from '../values/text.js';
import { varyingRoom } from '../values/varying.js';
import { namedValues } from './named-values.js';

export interface JsonSchema {
  type?: string | string[];
  description?: string;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  items?: JsonSchema;
  [keyword: string]: unknown;
}

/** What `decode` gives, or what `encode` takes. */
export type Direction = 'decode' | 'encode';

export const SCHEMA_DIALECT = 'https://json-schema.org/draft/2020-12/schema';

interface Limits {
  types: string[];
  [keyword: string]: unknown;
}

function usageOf({ storage, length }: Field): string {
  if (storage?.type === 'float') return length === 4 ? 'COMP-1' : 'COMP-2';
  if (storage?.type === 'binary' && storage.compact) return 'COMP-X';
  if (storage?.type === 'packed' && storage.signless) return 'COMP-6';
  if (storage?.type === 'binary') return storage.native ? 'COMP-5' : 'COMP';
  return storage?.type === 'packed' ? 'COMP-3' : '';
}

/** The field's picture and usage, as its language writes them. */
export function declarationOf(field: Field): string {
  const { picture, storage, declaration } = field;
  if (declaration !== undefined) return declaration;
  if (picture === undefined) return storage?.type === 'binary' ? 'POINTER' : usageOf(field);
  return `PIC ${picture} ${usageOf(field)}`.trimEnd();
}

class SchemaBuilder {
  constructor(
    private readonly direction: Direction,
    private readonly context: DataContext,
  ) {}

  object({ members }: GroupNode, inView: boolean): JsonSchema {
    const properties: [string, JsonSchema][] = [];
    const required: string[] = [];
    const add = (member: Member, isView: boolean, isPicked: boolean): void => {
      if (member.kind === 'area') {
        for (const view of member.views) add(view, true, isPicked || member.pick !== undefined);
      } else if (member.key !== undefined) {
        properties.push([member.key, this.#node(member, isView)]);
        if (this.direction === 'decode' && !isPicked) required.push(member.key);
      } else if (member.kind === 'group') {
        for (const inner of member.members) add(inner, isView, isPicked);
      }
    };
    for (const member of members) add(member, inView, false);
    return {
      type: 'object',
      properties: Object.fromEntries(properties),
      ...(required.length > 0 && { required }),
      additionalProperties: false,
    };
  }

  #node(node: Node, inView: boolean): JsonSchema {
    if (node.kind === 'group') return this.object(node, inView);
    if (node.kind === 'value') return this.#value(node.field, inView);
    const { min, max, dependingOn, isString } = node.field.occurs as Occurs;
    if (isString) return this.#value({ ...node.field, length: max * node.field.length }, inView);
    const isVariable = dependingOn !== undefined;
    return {
      type: isVariable && inView ? ['array', 'null'] : 'array',
      ...(isVariable && { description: `As many as ${dependingOn} says` }),
      items: this.#node(node.element, inView),
      minItems: isVariable === (this.direction === 'encode') ? min : 0,
      maxItems: max,
    };
  }

  #value(field: Field, inView: boolean): JsonSchema {
    const { types, ...limits } = this.#limits(field, inView);
    const takesNull = this.direction === 'encode' && this.context.nullValues === 'default';
    if (inView || takesNull || (this.context.unsetNumbers === 'null' && isNumeric(field))) types.push('null');
    const named = namedValues(field, this.context).map(({ name, values, ranges }) => {
      const listed = [...values.map((value) => JSON.stringify(value)), ...ranges.map(rangeText)];
      if (ranges.length > 0) return { title: name, description: listed.join(', ') };
      return values.length === 1 ? { title: name, const: values[0] } : { title: name, enum: values };
    });
    return {
      type: types.length === 1 ? types[0] : types,
      description: declarationOf(field),
      ...limits,
      // A level 88 names values, but does not rule out the others.
      ...(named.length > 0 && { anyOf: [...named, { title: 'Any other value' }] }),
    };
  }

  #limits({ storage, length }: Field, inView: boolean): Limits {
    if (isFixedPoint(storage)) return this.#number(storage, length, inView);
    if (!storage || storage.type === 'float') return { types: ['number'] };
    if (storage.type === 'bits') {
      return { types: ['string'], pattern: `^[01]{${storage.prefix > 0 ? '0,' : ''}${storage.bits}}$` };
    }
    if (storage.type === 'varying') {
      return {
        types: ['string'],
        maxLength: varyingRoom(storage, length) / BYTES_A_CHARACTER[storage.characters],
      };
    }
    return { types: ['string'], maxLength: length / BYTES_A_CHARACTER[storage.type] };
  }

  #number(storage: FixedStorage, length: number, inView: boolean): Limits {
    const { digits, scale, signed } = storage;
    const encoding = this.direction === 'encode';
    const fillsStorage =
      storage.type === 'binary' &&
      (!encoding || inView || storage.native || this.context.binaryRange === 'storage');
    const nines = 10n ** BigInt(digits) - 1n;
    const range = fillsStorage ? storageRange(signed, length) : [signed ? -nines : 0n, nines];
    const [least = '', greatest = ''] = range.map((bound) => scaledText(bound, scale));
    const bounds = { minimum: Number(least), maximum: Number(greatest) };
    const sign = signed ? '-?' : '';
    const whole = `[0-9]{1,${greatest.replace(/\..*/, '').length}}`;
    if (encoding) {
      const fraction = scale > 0 ? `(\\.[0-9]{1,${scale}})?` : '';
      const pattern = `^${sign}${whole}${fraction}$`;
      if (isJsonNumber(storage)) return { types: ['integer', 'string'], ...bounds, pattern };
      return { types: ['string', 'number'], ...bounds, pattern, examples: [scaledText(0, scale)] };
    }
    const pattern = `^${sign}${whole}${scale > 0 ? `\\.[0-9]{${scale}}` : ''}$`;
    if (!isJsonNumber(storage)) return { types: ['string'], pattern };
    // Eight binary bytes can hold more than the picture says, and more than a JSON number keeps.
    return Number.isSafeInteger(bounds.maximum)
      ? { types: ['integer'], ...bounds }
      : { types: ['integer', 'string'], pattern };
  }
}

function rangeText({ from, to }: { from: unknown; to: unknown }): string {
  return `${JSON.stringify(from)} to ${JSON.stringify(to)}`;
}

/** JSON Schema 2020-12 for a record, without `$schema`, so that it can be part of another document. */
export function recordSchema(
  layout: RecordLayout,
  options: RecordOptions = {},
  direction: Direction = 'decode',
): JsonSchema {
  const builder = new SchemaBuilder(direction, dataContext(options));
  return { title: layout.name, ...builder.object(planRecord(layout, options).root, false) };
}
