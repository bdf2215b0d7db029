import { descendants, type RecordLayout } from '../layout/field.js';
import { dataContext, type RecordOptions } from '../record/codec.js';
import { literalKey } from '../generate.js';
import { camelCase } from '../record/plan.js';
import { namedValues, type NamedValue } from './named-values.js';
import { recordSchema, type Direction, type JsonSchema } from './schema.js';

function comment(text: string): string {
  return `/** ${text.replaceAll('*/', '*\\/')} */`;
}

/** The TypeScript type of a schema. A reference is to the type that has its last name. */
export function schemaType(schema: JsonSchema, indent = ''): string {
  const { $ref, type, anyOf, items = {}, additionalProperties: others } = schema;
  if (typeof $ref === 'string') return $ref.replace(/.*\//, '');
  const values = 'const' in schema ? [schema.const] : (schema.enum as unknown[] | undefined);
  if (values) return values.map((value) => JSON.stringify(value)).join(' | ');
  if (!type)
    return (
      (anyOf as JsonSchema[] | undefined)?.map((each) => schemaType(each, indent)).join(' | ') ?? 'unknown'
    );
  const alternatives = [type].flat().map((name) => {
    if (name === 'object')
      return schema.properties
        ? objectType(schema, indent)
        : `Record<string, ${schemaType((others ?? {}) as JsonSchema, indent)}>`;
    if (name !== 'array') return name === 'integer' ? 'number' : name;
    const isUnion = typeof items.type !== 'string' || items.enum;
    return isUnion ? `(${schemaType(items, indent)})[]` : `${schemaType(items, indent)}[]`;
  });
  return alternatives.join(' | ');
}

function objectType({ properties = {}, required }: JsonSchema, indent: string): string {
  const inner = `${indent}  `;
  const always = new Set(required);
  const lines = Object.entries(properties).flatMap(([key, schema]) => {
    const description = schema.description ?? schema.items?.description;
    const member = `${JSON.stringify(key)}${always.has(key) ? '' : '?'}: ${schemaType(schema, inner)};`;
    return description === undefined ? [member] : [comment(description), member];
  });
  return `{\n${lines.map((line) => `${inner}${line}\n`).join('')}${indent}}`;
}

function constantOf({ values, ranges }: NamedValue): string {
  const all = [...values, ...ranges];
  return JSON.stringify(all.length === 1 ? all[0] : all);
}

/** Makes the function that turns COBOL names into distinct identifiers. */
function namer(): (name: string) => string {
  const taken = new Set<string>();
  return (name) => {
    const letters = camelCase(name).replace(/[^\p{ID_Continue}]/gu, '_');
    const base = /^\p{ID_Start}/u.test(letters)
      ? letters.charAt(0).toUpperCase() + letters.slice(1)
      : `_${letters}`;
    let identifier = base;
    for (let repeat = 2; taken.has(identifier); repeat++) identifier = `${base}_${repeat}`;
    taken.add(identifier);
    return identifier;
  };
}

/** A TypeScript module: an interface for each record, and a constant for each field that has level 88s. */
export function recordTypes(
  layouts: readonly RecordLayout[],
  options: RecordOptions = {},
  direction: Direction = 'decode',
): string {
  const identifierFor = namer();
  const context = dataContext(options);
  const declarations = layouts.flatMap((layout) => {
    const members = objectType(recordSchema(layout, options, direction), '');
    const record = `export interface ${identifierFor(layout.name)} ${members}`;
    const constants = descendants(layout.root).flatMap((field) => {
      const named = new Map(namedValues(field, context).map((value) => [value.name, constantOf(value)]));
      if (named.size === 0) return [];
      const lines = [...named].map(([name, constant]) => `  ${literalKey(name)}: ${constant},\n`);
      return [
        `export const ${identifierFor(`${field.name ?? 'FILLER'}-VALUES`)} = {\n${lines.join('')}} as const;`,
      ];
    });
    return [record, ...constants];
  });
  return `${declarations.join('\n\n')}\n`;
}
