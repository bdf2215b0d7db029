// Example values for schemas. Left to itself, Swagger UI puts "string" or random text in every field.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { typesOf } from '../../services/fields/schema.js';

/** The lengths of text that are tried against a pattern. */
const LENGTHS = Array.from({ length: 40 }, (_, index) => index + 1);
const TEXTS = ['', ...['0', 'A'].flatMap((character) => LENGTHS.map((length) => character.repeat(length)))];
const DECIMALS = LENGTHS.map((places) => `0.${'0'.repeat(places)}`);

function typeNames(value: unknown): string[] {
  if (value === null) return ['null'];
  if (Array.isArray(value)) return ['array'];
  return Number.isInteger(value) ? ['integer', 'number'] : [typeof value];
}

function matches(pattern: string, text: string): boolean {
  try {
    return new RegExp(pattern, 'u').test(text);
  } catch {
    return new RegExp(pattern).test(text);
  }
}

/** Knows the keywords that services' schemas have. */
export function fits(value: unknown, schema: JsonSchema): boolean {
  const within = (size: number, least: unknown, most: unknown): boolean =>
    size >= Number(least ?? -Infinity) && size <= Number(most ?? Infinity);
  if (schema.type && !typeNames(value).some((type) => typesOf(schema).includes(type))) return false;
  if (Array.isArray(schema.enum) && !schema.enum.includes(value)) return false;
  if ((schema.allOf as JsonSchema[] | undefined)?.some((part) => !fits(value, part))) return false;
  if (typeof value === 'number') return within(value, schema.minimum, schema.maximum);
  if (typeof value === 'string') {
    const { minLength, maxLength, pattern } = schema;
    return within([...value].length, minLength, maxLength) && (!pattern || matches(pattern as string, value));
  }
  if (Array.isArray(value)) {
    const { minItems, maxItems, items = {} } = schema;
    return within(value.length, minItems, maxItems) && value.every((item) => fits(item, items));
  }
  if (typeof value !== 'object' || value === null) return true;
  const { properties = {}, required = [], additionalProperties } = schema;
  return (
    required.every((key) => key in value) &&
    Object.entries(value).every(([key, member]) =>
      properties[key] ? fits(member, properties[key]) : additionalProperties !== false,
    )
  );
}

/** Says whether a field that may be left out is shown. `keys` lead to it. */
type Wanted = (keys: readonly string[], schema: JsonSchema) => boolean;

/** Nothing if no valid value is known, as for a required field with a pattern and no example. */
export function sampleOf(schema: JsonSchema, wanted: Wanted, keys: readonly string[] = []): unknown {
  const { examples = [], enum: listed = [], anyOf = [] } = schema as Record<string, unknown[] | undefined>;
  const given = [...examples, schema.default, schema.const, ...listed].find(
    (value) => value !== undefined && fits(value, schema),
  );
  if (given !== undefined) return given;
  const types = typesOf(schema);
  if (types.length === 0) return anyOf[0] ? sampleOf(anyOf[0] as JsonSchema, wanted, keys) : undefined;
  if (types.includes('array')) {
    const item = sampleOf(schema.items ?? {}, wanted, keys);
    const length = Math.min(Number(schema.minItems) || 1, Number(schema.maxItems ?? Infinity));
    if (item === undefined) return schema.minItems ? undefined : [];
    return Array.from({ length }, () => item);
  }
  if (types.includes('object')) {
    const { properties = {}, required = [], dependentRequired = {} } = schema;
    const shown = Object.keys(properties).filter((key) => wanted([...keys, key], properties[key] ?? {}));
    const dependent = new Map(Object.entries(dependentRequired as Record<string, string[]>));
    const needed = [...required, ...shown.flatMap((key) => dependent.get(key) ?? [])];
    const members = Object.entries(properties)
      .filter(([key]) => needed.includes(key) || shown.includes(key))
      .map(([key, member]) => [key, sampleOf(member, wanted, [...keys, key])] as const)
      .filter(([, value]) => value !== undefined);
    return needed.every((key) => members.some(([has]) => has === key))
      ? Object.fromEntries(members)
      : undefined;
  }
  if (schema.format) return undefined;
  // A bound on a decimal holds for its text too, which the schema cannot say.
  const isBounded = schema.minimum !== undefined || schema.maximum !== undefined;
  const plain = isBounded ? [0, schema.minimum, schema.maximum] : [...TEXTS, ...DECIMALS, 0, false];
  return plain.find((value) => value !== undefined && fits(value, schema));
}
