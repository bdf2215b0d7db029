// The named schemas of services, for OpenAPI and for TypeScript.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { replySchema } from '../../messaging/schemas.js';
import type { Service } from '../../services/service.js';
import { jsonSchema } from './operation.js';
import { fits } from './samples.js';

export interface NamedService {
  service: Service;
  /** What the names of its schemas begin with: `PhonebookTcp` for `phonebook-tcp`. */
  stem: string;
}

export function withStems(services: readonly Service[]): NamedService[] {
  const taken = new Set<string>();
  return services.map((service) => {
    const base = service.name
      .replace(/(?:^|[^A-Za-z0-9]+)([A-Za-z0-9]?)/g, (_, first: string) => first.toUpperCase())
      .replace(/^(?![A-Z])/, 'Service');
    let stem = base;
    for (let repeat = 2; taken.has(stem); repeat++) stem = `${base}${repeat}`;
    taken.add(stem);
    return { service, stem };
  });
}

export const refTo = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });

/**
 * A copybook's schema as generators need it. Level 88s become words of the description, since an `anyOf` that allows
 * any other value is typed as unknown. An example is for the request, and goes if the reply's form is another.
 */
export function published(source: object): JsonSchema {
  const { properties, items, anyOf, examples, ...schema } = source as JsonSchema;
  const alternatives = anyOf as JsonSchema[] | undefined;
  if (properties)
    schema.properties = Object.fromEntries(
      Object.entries(properties).map(([key, each]) => [key, published(each)]),
    );
  if (items) schema.items = published(items);
  if (alternatives && schema.type === undefined) schema.anyOf = alternatives.map(published);
  else if (alternatives) {
    const named = alternatives.flatMap(({ title, description, ...values }) => {
      const text = description ?? JSON.stringify(values.const ?? values.enum);
      return text ? `${String(title)} ${text}` : [];
    });
    schema.description = [schema.description, `Named values: ${named.join('; ')}`].filter(Boolean).join('. ');
  }
  const kept = (examples as unknown[] | undefined)?.filter((example) => fits(example, schema));
  return kept?.length ? { ...schema, examples: kept } : schema;
}

/** Whether its replies have a layout, and so `json` when they come through a queue. */
export function readsReplies({ settings: { reply, replies, commarea, containers } }: Service): boolean {
  return (reply ?? replies ?? commarea ?? containers) !== undefined;
}

/** An asynchronous service's reply, as a job's data or a webhook's body. */
export function replyMessageSchema({ service, stem }: NamedService): JsonSchema {
  const { properties: { json, ...others } = {}, ...schema } = jsonSchema(replySchema, 'output');
  return {
    ...schema,
    properties: { ...others, ...(readsReplies(service) && { json: refTo(`${stem}Reply`) }) },
  };
}
