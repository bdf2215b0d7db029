import { z } from 'zod';
import { configJsonSchema, jsonSchemaOf } from '../../src/gateway/config/json-schema.js';
import { DEFAULT_PROTOCOL } from '../../src/protocols/index.js';
import { systemFields } from '../../src/protocols/protocol.js';
import { code, sentence } from './markdown.js';

type Schema = z.core.JSONSchema.JSONSchema;

interface Key {
  name: string;
  /** Its type and default. */
  value: string;
  description: string;
  keys: Key[];
}

/** Fewer keys than this are repeated under each protocol that has them, and get no heading of their own. */
const LEAST_SHARED = 5;

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  number: 'number',
  integer: 'number',
  boolean: 'flag',
};

const isSchema = (value: unknown): value is Schema => typeof value === 'object' && value !== null;
const formsOf = (schema: Schema): Schema[] => (schema.anyOf ?? schema.oneOf)?.flatMap(formsOf) ?? [schema];
const isSecret = (schema: Schema): boolean => formsOf(schema).some(({ properties }) => properties?.env);
const identity = (key: Key): string => JSON.stringify(key);
const holds = (keys: Key[], key: Key): boolean => keys.map(identity).includes(identity(key));

function typeOf(schema: Schema): string {
  if (isSecret(schema)) return 'secret';
  const types = formsOf(schema).flatMap((form) => {
    const choices = form.enum ?? (form.const === undefined ? undefined : [form.const]);
    if (choices) return choices.map((choice) => code(String(choice)));
    const type = [form.type].flat();
    // A flag may also be written as text, such as YES.
    if (type.includes('boolean') && !type.includes('number')) return 'flag';
    if (type.includes('object')) return form.properties ? 'section' : 'map';
    if (type.includes('array')) return 'list';
    if (form.pattern === '^[Nn][Oo]$') return code('NO');
    return type.map((each) => TYPE_WORDS[each ?? ''] ?? 'any');
  });
  return [...new Set(types)].join('/');
}

/** The keys of a section, or of each entry of a list or map, in whichever form it is written. */
function keysOf(schema: Schema): Key[] {
  if (isSecret(schema)) return [];
  const keys = formsOf(schema).flatMap(({ properties = {}, required = [], items, additionalProperties }) => [
    ...Object.entries(properties).flatMap(([name, each]) =>
      isSchema(each) && each.const === undefined ? [keyOf(name, each, required.includes(name))] : [],
    ),
    ...[items, additionalProperties].filter(isSchema).flatMap(keysOf),
  ]);
  return keys.filter((key, index) => keys.findIndex(({ name }) => name === key.name) === index);
}

function keyOf(name: string, schema: Schema, required: boolean): Key {
  if (!schema.description) throw new Error(`the configuration key ${name} needs a .describe()`);
  const usual = schema.default as string | number | boolean | object | undefined;
  const hasDefault = usual !== undefined && typeof usual !== 'object';
  const note = hasDefault ? `, default ${code(String(usual))}` : required ? ', required' : '';
  return { name, value: typeOf(schema) + note, description: schema.description, keys: keysOf(schema) };
}

/** Writes keys as nested lists. Keys that an earlier section has too are only referred to. */
class KeyLists {
  private readonly written: { path: string; keys: Key[] }[] = [];

  list(keys: Key[], path: string[], indent = ''): string[] {
    return keys.flatMap((key) => {
      const own = [...path, key.name];
      const { words, shared } = this.earlier(key.keys);
      this.written.push({ path: own.join('.'), keys: key.keys });
      const text = [key.description && sentence(key.description), words].filter(Boolean).join(' ');
      const rest = key.keys.filter((each) => !shared.includes(each));
      return [`${indent}- ${code(key.name)} (${key.value}). ${text}`, ...this.list(rest, own, `${indent}  `)];
    });
  }

  private earlier(keys: Key[]): { words?: string; shared: Key[] } {
    const best = this.written
      .map((block) => ({ ...block, shared: keys.filter((key) => holds(block.keys, key)) }))
      .sort((a, b) => b.shared.length - a.shared.length)
      .at(0);
    if (!best || best.shared.length < 2) return { shared: [] };
    const { path, shared } = best;
    const which =
      shared.length === best.keys.length ? 'Keys' : shared.map(({ name }) => code(name)).join(', ');
    return { words: `${which} as in ${code(path)}.`, shared };
  }
}

/** The keys of every system, then those that several protocols share, then each protocol's own. */
function systemLines(system: Schema, lists: KeyLists): string[] {
  const common = keysOf(jsonSchemaOf(z.object(systemFields)));
  const protocols = formsOf(system).map((form) => ({
    name: String((form.properties?.protocol as Schema).const),
    keys: keysOf(form).filter((key) => !holds(common, key)),
  }));
  const takersOf = (key: Key): string =>
    protocols.flatMap(({ name, keys }) => (holds(keys, key) ? [name] : [])).join(' and ');
  const groups = new Map<string, Key[]>();
  for (const { name, keys } of protocols) {
    for (const key of keys) {
      const takers = takersOf(key);
      const isShared = keys.filter((each) => takersOf(each) === takers).length >= LEAST_SHARED;
      const title = isShared ? takers : name;
      const group = groups.get(title) ?? [];
      const isExplained = common.some(({ description }) => description === key.description);
      if (!holds(group, key)) group.push(isExplained ? { ...key, description: '' } : key);
      groups.set(title, group);
    }
  }
  const names = protocols.map(({ name }) => code(name)).join('/');
  return [
    `- \`protocol\` (${names}, default ${code(DEFAULT_PROTOCOL)}). It decides which further keys apply.`,
    ...lists.list(common, ['systems']),
    ...[...groups]
      .sort(([a], [b]) => b.split(' ').length - a.split(' ').length)
      .flatMap(([title, keys]) => [`### ${title}`, ...lists.list(keys, ['systems'])]),
  ];
}

export function keyReference(): string {
  const root = configJsonSchema() as Schema;
  const lists = new KeyLists();
  const all = keysOf(root);
  const sections = all
    .filter(({ keys }) => keys.length > 0)
    .flatMap(({ name, description, keys }) => [
      `## ${name}`,
      sentence(description),
      ...(name === 'systems'
        ? systemLines((root.properties?.systems as Schema).additionalProperties as Schema, lists)
        : lists.list(keys, [name])),
    ]);
  const others = all.filter(({ keys }) => keys.length === 0);
  return [...sections, '## Other keys', ...lists.list(others, [])].join('\n');
}
