// The codec's JSON Schema for one record, with the rules of its fields.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { isText } from './conversions.js';
import type { FieldRules } from './rules.js';
import {
  isAlwaysRequired,
  isRequired,
  type ObjectShape,
  type Property,
  type Shape,
  type ValueShape,
} from './shape.js';

export const typesOf = ({ type = [] }: JsonSchema): string[] => [type].flat();

function withNull(schema: JsonSchema, nullable: boolean): JsonSchema {
  const types = [...typesOf(schema).filter((type) => type !== 'null'), ...(nullable ? ['null'] : [])];
  const listed = (schema.enum as unknown[] | undefined)?.filter((value) => value !== null);
  return {
    ...schema,
    type: types.length === 1 ? types[0] : types,
    ...(listed && { enum: nullable ? [...listed, null] : listed }),
  };
}

/** YAML reads 087654 as a number, whatever the field is, and the environment has only text. */
export function asWritten(value: unknown, { field, rule, conversion }: ValueShape): unknown {
  if (rule.as === 'boolean' && (value === 'true' || value === 'false')) return value === 'true';
  if (typeof value !== 'number') return value;
  if (rule.as === 'string' && conversion) return String(conversion.fromHost(value));
  return !conversion && isText(field) ? String(value) : value;
}

function valueSchema(shape: ValueShape, plain: JsonSchema, { direction }: FieldRules): JsonSchema {
  const { rule, conversion, constraints, field } = shape;
  const converted = conversion?.schema(direction);
  let schema = converted ? { description: plain.description || undefined, ...converted } : plain;
  const nullable = [plain, schema].some((each) => typesOf(each).includes('null'));
  if (direction === 'decode') return withNull(schema, nullable);

  const { pattern, maxLength, minimum, maximum, ...others } = constraints.schema;
  // The field's own limits hold too.
  const tighter = (key: string, value: unknown, pick: (...values: number[]) => number): object =>
    typeof value === 'number' ? { [key]: pick(value, Number(schema[key] ?? value)) } : {};
  if (constraints.checks.length > 0) schema = { ...schema, examples: undefined };
  schema = {
    ...schema,
    ...(rule.required && !conversion && isText(field) && { minLength: 1, pattern: '\\S' }),
    ...others,
    ...tighter('maxLength', maxLength, Math.min),
    ...tighter('minimum', minimum, Math.max),
    ...tighter('maximum', maximum, Math.min),
    ...(pattern !== undefined && { pattern }),
    ...(pattern !== undefined && schema.pattern !== undefined && { allOf: [{ pattern: schema.pattern }] }),
    ...(rule.default !== undefined && { default: asWritten(rule.default, shape) }),
  };
  return withNull(schema, nullable && !rule.required);
}

function propertySchema(property: Property, around: JsonSchema, rules: FieldRules): JsonSchema {
  const { key, shape, rule, field } = property;
  if (key === undefined) return objectSchema(shape as ObjectShape, around, rules);
  const schema = shapedSchema(shape, around.properties?.[key] ?? {}, rules);
  const description = rule.description ?? (rules.options.comments ? field?.comment : undefined);
  const example = shape.kind === 'value' ? asWritten(rule.example, shape) : rule.example;
  return {
    ...schema,
    ...(rule.dropUnused && rules.direction === 'decode' && { minItems: 0 }),
    ...(description !== undefined && { description }),
    ...(example !== undefined && { examples: [example] }),
  };
}

function objectSchema({ properties }: ObjectShape, plain: JsonSchema, rules: FieldRules): JsonSchema {
  const encodes = rules.direction === 'encode';
  const isPresent = ({ key }: Property): boolean =>
    key === undefined || plain.required?.includes(key) === true;
  const namesOf = (some: Property[]): string[] => some.map(({ name }) => name);
  const required = namesOf(properties.filter(encodes ? isAlwaysRequired : isPresent));
  const dependent = properties.flatMap(({ name, view }): [string, string[]][] => {
    const needed = properties.filter(
      (other) => other.view === view && other.name !== name && isRequired(other),
    );
    return encodes && view && needed.length > 0 ? [[name, namesOf(needed)]] : [];
  });
  return {
    type: 'object',
    properties: Object.fromEntries(properties.map((each) => [each.name, propertySchema(each, plain, rules)])),
    ...(required.length > 0 && { required }),
    ...(dependent.length > 0 && { dependentRequired: Object.fromEntries(dependent) }),
    additionalProperties: false,
  };
}

export function shapedSchema(shape: Shape, plain: JsonSchema, rules: FieldRules): JsonSchema {
  if (shape.kind === 'value') return valueSchema(shape, plain, rules);
  if (shape.kind === 'object') return objectSchema(shape, plain, rules);
  return {
    ...plain,
    items: shapedSchema(shape.element, plain.items ?? {}, rules),
    ...(rules.direction === 'encode' && { minItems: shape.min, maxItems: shape.max }),
  };
}
