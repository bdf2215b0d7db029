// A service's own route: which fields of its request come from the path, the query, headers and the body.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { isObject } from '../../../codecs/copybook/record/encoder.js';
import { suggestion } from '../../config/validate.js';
import { MOST_FAULTS, type FieldFault } from '../fields/faults.js';
import { textReader } from '../fields/index.js';
import { isAlwaysRequired, type Property, type ValueShape } from '../fields/shape.js';
import { headerText, isReadableHeader } from '../fields/sources.js';
import type { MessageMapping } from '../mapping/index.js';
import { parseTemplate, type Method, type Template } from './template.js';

type Json = Record<string, unknown>;

export interface Parameter {
  name: string;
  in: 'path' | 'query' | 'header';
  /** The keys that lead to it in the service's whole request. */
  keys: string[];
  required: boolean;
  /** A table: the query repeats it, and a header or the path lists it with commas. */
  isList: boolean;
  read(text: string): unknown;
}

export interface RouteRequest {
  param(name: string): string;
  header(name: string): string | undefined;
  /** What follows the question mark. */
  search: string;
}

interface Leaf {
  keys: string[];
  property: Property;
  required: boolean;
  in?: Parameter['in'] | 'body';
  /** Absent for a table of groups or of tables, which only a body can hold. */
  value?: ValueShape;
}

const BODILESS: readonly Method[] = ['get', 'head', 'delete', 'options'];
const LONGEST_NAME = 80;

function leavesOf(properties: readonly Property[], outer?: Omit<Leaf, 'property'>): Leaf[] {
  return properties.flatMap((property): Leaf[] => {
    const { name, shape, rule } = property;
    const required = isAlwaysRequired(property) && (outer?.required ?? true);
    const leaf = { keys: [...(outer?.keys ?? []), name], required, in: rule.in ?? outer?.in };
    if (shape.kind === 'object') return leavesOf(shape.properties, leaf);
    const value = shape.kind === 'list' ? shape.element : shape;
    return [{ ...leaf, property, value: value.kind === 'value' ? value : undefined }];
  });
}

function parametersOf({ method, steps }: Template, leaves: Leaf[]): Parameter[] {
  const inPath = steps.flatMap((step) => (typeof step === 'object' ? step.name : []));
  // A field in a group goes by its own name too, where no other field has that.
  const namesOf = ({ keys, property: { name } }: Leaf): string[] =>
    leaves.filter(({ property }) => property.name === name).length === 1
      ? [name, keys.join('.')]
      : [keys.join('.')];
  for (const [index, name] of inPath.entries()) {
    if (inPath.indexOf(name) < index) throw new Error(`{${name}} is there twice`);
    if (!leaves.some((leaf) => namesOf(leaf).includes(name)))
      throw new Error(
        `the request has no field ${name} that callers can set${suggestion(name, leaves.flatMap(namesOf))}`,
      );
  }
  const hasBody = !BODILESS.includes(method);
  return leaves.flatMap((leaf): Parameter[] => {
    const { keys, value, property } = leaf;
    const own = inPath.find((each) => namesOf(leaf).includes(each));
    const name = own ?? (property.rule.name?.includes('.') ? undefined : namesOf(leaf)[0]) ?? keys.join('.');
    const place = own === undefined ? (leaf.in ?? (hasBody ? 'body' : 'query')) : 'path';
    if (own === undefined && place === 'path')
      throw new Error(`${name} has in: path, and the path has no {${name}}`);
    if (place !== (property.rule.in ?? place))
      throw new Error(`${name} is in the path, and has in: ${leaf.in}`);
    if (place === 'body' && (method === 'get' || method === 'head'))
      throw new Error(`${name} has in: body, and ${method.toUpperCase()} has none`);
    if (place === 'header' && !isReadableHeader(name)) throw new Error(`${name} cannot be read as a header`);
    if (place === 'body' || (!value && !own && !leaf.in && !leaf.required)) return [];
    if (!value) throw new Error(`${name} is a table of groups, which only a body can hold`);
    const required = leaf.required || place === 'path';
    return [
      { name, in: place, keys, required, isList: property.shape.kind === 'list', read: textReader(value) },
    ];
  });
}

function decode(text: string): string | undefined {
  try {
    return /[%+]/.test(text) ? decodeURIComponent(text.replaceAll('+', ' ')) : text;
  } catch {
    return undefined;
  }
}

/** The object that is to hold a parameter. Nothing if the body has something else in the way, which is reported as such. */
function holderOf(body: Json, keys: readonly string[]): Json | undefined {
  let holder: unknown = body;
  for (let depth = 0; depth < keys.length - 1 && isObject(holder); depth++) {
    const key = keys[depth] as string;
    if (!Object.hasOwn(holder, key) || holder[key] === null) (holder as Json)[key] = {};
    holder = holder[key];
  }
  return isObject(holder) ? holder : undefined;
}

/** Nothing if no field is left. */
function without(schema: JsonSchema, [key = '', ...rest]: readonly string[]): JsonSchema | undefined {
  const { [key]: inner, ...others } = schema.properties ?? {};
  const kept = inner && rest.length > 0 ? without(inner, rest) : undefined;
  const properties = kept ? { ...schema.properties, [key]: kept } : others;
  const { required: before = [], dependentRequired, ...plain } = schema;
  const required = before.filter((name) => name !== key || kept?.required);
  if (Object.keys(properties).length === 0) return undefined;
  const isNamed = JSON.stringify(dependentRequired)?.includes(JSON.stringify(key)) ?? true;
  return {
    ...plain,
    properties,
    ...(required.length > 0 && { required }),
    ...(!isNamed && { dependentRequired }),
  };
}

export class ServiceRoute {
  readonly template: Template;
  readonly parameters: Parameter[];
  /** The name of each parameter, by its dotted keys. */
  readonly names: ReadonlyMap<string, string>;
  readonly #query: ReadonlySet<string>;
  /** Segments that a request must have, though all their fields are parameters that may be left out. */
  readonly #segments: string[];

  constructor(
    route: string,
    private readonly mapping: MessageMapping,
  ) {
    this.template = parseTemplate(route);
    const properties = mapping.requestProperties;
    this.parameters = parametersOf(this.template, leavesOf(properties));
    this.names = new Map(this.parameters.map(({ keys, name }) => [keys.join('.'), name]));
    this.#query = new Set(this.parameters.filter((each) => each.in === 'query').map(({ name }) => name));
    const inBody = this.bodySchema?.required ?? [];
    this.#segments = properties
      .filter(({ name, field, rule }) => !field && rule.required && !inBody.includes(name))
      .map(({ name }) => name);
  }

  /** Nothing if the route takes no body. */
  get bodySchema(): JsonSchema | undefined {
    const { method } = this.template;
    let schema: JsonSchema | undefined = this.mapping.requestSchema as JsonSchema;
    for (const { keys } of this.parameters) schema &&= without(schema, keys);
    const isEmpty = Object.keys(schema?.properties ?? {}).length === 0;
    return isEmpty || method === 'get' || method === 'head' ? undefined : schema;
  }

  schemaOf({ keys }: Parameter): JsonSchema {
    return keys.reduce<JsonSchema>(
      (schema, key) => schema.properties?.[key] ?? {},
      this.mapping.requestSchema as JsonSchema,
    );
  }

  /** Adds the parameters to `body`, and returns what is wrong with them. */
  bind(body: unknown, request: RouteRequest): FieldFault[] {
    const faults: FieldFault[] = [];
    if (!isObject(body)) return faults;
    const query = request.search === '' ? undefined : this.#readQuery(request.search, faults);
    for (const key of this.#segments) holderOf(body, [key, '']);
    for (const parameter of this.parameters) {
      const { name, keys, isList } = parameter;
      const texts = parameter.in === 'query' ? query?.get(name) : this.#texts(parameter, request);
      if (this.#isIn(body, keys))
        faults.push({ field: name, detail: `belongs in the ${parameter.in}, not the body` });
      else if (texts && texts.length > 1 && !isList) faults.push({ field: name, detail: 'is given twice' });
      const holder = texts && holderOf(body, keys);
      if (!texts || !holder) continue;
      holder[keys.at(-1) as string] = isList
        ? texts.map((text) => parameter.read(text))
        : parameter.read(texts[0] as string);
    }
    return faults;
  }

  #isIn(body: unknown, keys: readonly string[]): boolean {
    for (const key of keys) body = isObject(body) && Object.hasOwn(body, key) ? body[key] : undefined;
    return body !== undefined;
  }

  #texts({ name, in: place, isList }: Parameter, request: RouteRequest): string[] | undefined {
    let text = place === 'path' ? request.param(name) : request.header(name);
    if (text === undefined) return undefined;
    if (place === 'header') text = headerText(text);
    return isList ? text.split(/ *, */) : [text];
  }

  #readQuery(search: string, faults: FieldFault[]): Map<string, string[]> {
    const query = new Map<string, string[]>();
    for (const pair of search.split('&')) {
      if (pair === '' || faults.length >= MOST_FAULTS) continue;
      const [written = '', ...rest] = pair.split('=');
      const name = decode(written) ?? written;
      const text = decode(rest.join('='));
      const field = name.slice(0, LONGEST_NAME);
      if (!this.#query.has(name))
        faults.push({ field, detail: `the query has no such parameter${suggestion(name, this.#query)}` });
      else if (text === undefined) faults.push({ field, detail: 'is not percent-encoded UTF-8' });
      else if (!query.get(name)?.push(text)) query.set(name, [text]);
    }
    return query;
  }
}
