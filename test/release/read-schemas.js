// The routes of an OpenAPI document, and the keys of the configuration's JSON Schema.
import { literal, Surface } from './surface.js';

/** The alternatives of a schema, with references followed. */
function alternatives(schema, document) {
  if (schema.$ref) {
    const steps = schema.$ref.split('/').slice(1);
    return alternatives(
      steps.reduce((node, step) => node[step], document),
      document,
    );
  }
  return (schema.anyOf ?? schema.oneOf)?.flatMap((each) => alternatives(each, document)) ?? [schema];
}

const valuesOf = (schema) => schema.enum ?? ('const' in schema ? [schema.const] : undefined);

function schemaReader(surface, document) {
  return function add(path, schema, way, required = false, within = []) {
    surface.add(path, way, required && 'required');
    const all = alternatives(schema, document).filter((each) => !within.includes(each));
    const objects = all.filter(({ type }) => type === 'object');
    for (const each of all) {
      const inner = [...within, each];
      surface.add(path, ...(valuesOf(each)?.map(literal) ?? [each.type ?? 'any'].flat()));
      for (const item of [each.items, ...(each.prefixItems ?? [])])
        if (item) add(`${path}[]`, item, way, false, inner);
      if (each.additionalProperties) add(`${path}.*`, each.additionalProperties, way, false, inner);
      // Each protocol has keys of its own, so that one protocol's `tls` does not stand in for another's.
      const protocols = path === 'systems.*' && alternatives(each.properties.protocol, document);
      const owners = protocols
        ? protocols.flatMap((one) => valuesOf(one) ?? []).map((one) => `${path}<${one}>`)
        : [path];
      for (const owner of owners) {
        if (protocols) surface.add(owner, way, 'object');
        for (const [name, member] of Object.entries(each.properties ?? {})) {
          const needed = (protocols ? [each] : objects).every((one) => one.required?.includes(name));
          add(`${owner}.${name}`, member, way, needed, inner);
        }
      }
    }
  };
}

export function readConfiguration(schema) {
  const surface = new Surface();
  const add = schemaReader(surface, schema);
  for (const [key, value] of Object.entries(schema.properties))
    add(key, value, 'in', schema.required?.includes(key));
  return surface.toJSON();
}

export function readRoutes(document) {
  const surface = new Surface();
  const add = schemaReader(surface, document);
  const addContent = (path, { content = {} }, way) => {
    surface.add(path, ...Object.keys(content));
    for (const { schema } of Object.values(content)) add(path, schema, way);
  };
  for (const [path, operations] of Object.entries(document.paths)) {
    for (const [method, { tags, parameters = [], requestBody, responses }] of Object.entries(operations)) {
      if (tags.includes('Pages')) continue;
      const route = `${method.toUpperCase()} ${path.replace(/\{\w+\}/g, '{}')}`;
      for (const place of ['query', 'header']) {
        surface.add(`${route} ${place}`, 'in', 'object');
        for (const { name, schema, required } of parameters.filter((each) => each.in === place))
          add(`${route} ${place}.${name}`, schema, 'in', required);
      }
      if (requestBody) addContent(`${route} body`, requestBody, 'in');
      for (const [status, answer] of Object.entries(responses))
        if (status !== 'default') addContent(`${route} ${status}`, answer, 'out');
    }
  }
  addContent('problem', document.components.responses.Problem, 'out');
  return surface.toJSON();
}
