// What callers who were given one OpenAPI document would find changed in another.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { isObject } from '../../../codecs/copybook/record/encoder.js';
import { isOwnPath, METHODS } from '../../services/routes/template.js';
import { schemaChanges, type Change, type Way } from './schema-changes.js';

interface Content {
  content?: Record<string, { schema?: JsonSchema }>;
}

interface Operation {
  parameters?: { name: string; in: string; required?: boolean; schema?: JsonSchema }[];
  requestBody?: Content;
  responses?: Record<string, Content>;
}

type Paths = Record<string, Record<string, Operation | undefined>>;

interface Document {
  paths: Paths;
  webhooks?: Paths;
  security?: object[];
}

export interface Finding {
  text: string;
  breaks: boolean;
}

const NO_BODY: JsonSchema = { type: 'object', properties: {} };

/** A copy with each reference replaced by what it refers to. */
function resolved(document: unknown): Document {
  const copy = (value: unknown, within: readonly string[]): unknown => {
    if (Array.isArray(value)) return value.map((each) => copy(each, within));
    if (!isObject(value)) return value;
    const { $ref } = value;
    if (typeof $ref !== 'string')
      return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copy(each, within)]));
    const target = $ref
      .split('/')
      .slice(1)
      .reduce<unknown>((node, step) => (isObject(node) ? node[step] : undefined), document);
    if (target === undefined || within.includes($ref)) throw new Error(`cannot follow the reference ${$ref}`);
    return copy(target, [...within, $ref]);
  };
  if (!isObject(document) || !/^3\./.test(String(document.openapi)) || !isObject(document.paths))
    throw new Error('it is not an OpenAPI 3 document');
  return copy(document, []) as Document;
}

const jsonOf = (holder?: Content): JsonSchema | undefined => holder?.content?.['application/json']?.schema;
const withoutNames = (path: string): string => path.replace(/\{[^}]*\}/g, '{}');

/** The parameters in one place, as the fields of an object. Those of a path go by `names`, the old path's. */
function parametersIn(
  place: string,
  { parameters = [] }: Operation,
  rename: (name: string) => string,
): JsonSchema {
  const own = parameters
    .filter((each) => each.in === place)
    .map((each) => ({ ...each, name: place === 'header' ? each.name.toLowerCase() : rename(each.name) }));
  return {
    properties: Object.fromEntries(own.map(({ name, schema = {} }) => [name, schema])),
    required: own.filter(({ required }) => required).map(({ name }) => name),
  };
}

function changesIn(part: string, old: JsonSchema, now: JsonSchema, way: Way): Change[] {
  return schemaChanges(old, now, way).map((change) => ({
    ...change,
    field: `${part} ${change.field}`.trim(),
  }));
}

function operationChanges(old: Operation, now: Operation, oldPath: string, path: string): Change[] {
  const oldName = (name: string): string =>
    oldPath.split('/')[path.split('/').indexOf(`{${name}}`)]?.slice(1, -1) ?? name;
  const parameters = ['path', 'query', 'header'].flatMap((place) => {
    const after = parametersIn(place, now, place === 'path' ? oldName : String);
    return changesIn(place, parametersIn(place, old, String), after, 'request');
  });
  const answers = Object.entries(old.responses ?? {}).flatMap(([status, response]): Change[] => {
    const [before, after] = [jsonOf(response), jsonOf(now.responses?.[status])];
    if (!before) return [];
    return after
      ? changesIn('reply', before, after, 'reply')
      : [{ field: `the ${status} reply`, what: 'is gone', breaks: true }];
  });
  const body = changesIn(
    'request',
    jsonOf(old.requestBody) ?? NO_BODY,
    jsonOf(now.requestBody) ?? NO_BODY,
    'request',
  );
  return [...parameters, ...body, ...answers];
}

function pathChanges(olds: Paths, nows: Paths, compare: typeof operationChanges, kind = ''): Finding[] {
  return Object.entries(olds).flatMap(([oldPath, operations]) =>
    METHODS.flatMap((method): Finding[] => {
      const old = operations[method];
      if (!old) return [];
      const title = `${kind || method.toUpperCase()} ${oldPath}`;
      const [path = '', { [method]: now } = {}] =
        Object.entries(nows).find(
          ([each, its]) => withoutNames(each) === withoutNames(oldPath) && its[method],
        ) ?? [];
      if (!now) return [{ text: `${title} is gone`, breaks: true }];
      return compare(old, now, oldPath, path).map(({ field, what, breaks }) => ({
        text: `${title}: ${field}${what.startsWith('is ') || what.startsWith('can ') ? '' : ':'} ${what}`,
        breaks,
      }));
    }),
  );
}

/** Throws if `before` is not OpenAPI. The gateway's own routes, which a saved /openapi.json has, are passed over. */
export function apiChanges(before: unknown, after: object): Finding[] {
  const [old, now] = [resolved(before), resolved(after)];
  const services = Object.entries(old.paths).filter(
    ([path]) => !isOwnPath(path) || /^\/v1\/services\/[^/{]+$/.test(path),
  );
  const webhook = (was: Operation, is: Operation): Change[] =>
    changesIn('reply', jsonOf(was.requestBody) ?? {}, jsonOf(is.requestBody) ?? {}, 'reply');
  const findings = [
    ...pathChanges(Object.fromEntries(services), now.paths, operationChanges),
    ...pathChanges(old.webhooks ?? {}, now.webhooks ?? {}, webhook, 'webhook'),
  ];
  if (!old.security?.length && now.security?.length)
    findings.push({ text: 'callers now need a credential', breaks: true });
  return [...new Map(findings.map((each) => [each.text, each])).values()];
}
