// One of the gateway's own routes as an OpenAPI operation, and the parts that services' operations share.
import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import type { Route } from '../route.js';
import { DEMO_EXAMPLES } from './demo-examples.js';
import { sampleOf } from './samples.js';

export interface Operation {
  method: string;
  path: string;
  /** OpenAPI's Operation Object. */
  described: { tags: string[]; [key: string]: unknown };
}

export const PROBLEM = { $ref: '#/components/responses/Problem' };
export const TEXT = { type: 'string' };

export function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, {
    io,
    unrepresentable: 'any',
    // Zod bounds every integer by what JavaScript holds exactly, and explorers would offer that as the example.
    override({ jsonSchema: each }) {
      if (each.minimum === Number.MIN_SAFE_INTEGER) delete each.minimum;
      if (each.maximum === Number.MAX_SAFE_INTEGER) delete each.maximum;
    },
  });
  return rest as JsonSchema;
}

export function headerParameters(headers: Readonly<Record<string, string>>): object[] {
  return Object.entries(headers).map(([name, description]) => ({
    name,
    in: 'header',
    description,
    schema: TEXT,
  }));
}

export function operationIdOf(method: string, path: string): string {
  return `${method}${path.replace(/\/\{(\w+)\}/g, '/by/$1').replaceAll('/', '_')}`;
}

function parameters({ path, headers = {}, query }: Route, examples: Record<string, string> = {}): object[] {
  const { properties = {}, required = [] } = query ? jsonSchema(query, 'input') : {};
  return [
    ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name = '']) => ({
      name,
      in: 'path',
      required: true,
      schema: TEXT,
      example: examples[name],
    })),
    ...headerParameters(headers),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
  ];
}

function contentOf(answer: z.ZodType | string): object {
  if (typeof answer === 'string') return { [answer]: { schema: TEXT } };
  return { 'application/json': { schema: jsonSchema(answer, 'output') } };
}

export function routeOperation(route: Route): Operation {
  const { method, path, tag, summary, access, unparsedBody, body = unparsedBody, answers } = route;
  const example = DEMO_EXAMPLES[`${method} ${path}`];
  const schema = body && jsonSchema(body, 'input');
  const responses = Object.entries(answers).map(([status, answer]): [string, object] => [
    status,
    {
      description: STATUS_CODES[status] ?? status,
      content: answer === null ? undefined : contentOf(answer),
    },
  ]);
  const needs = access === 'anyone' || access === 'caller' ? '' : ` Needs the scope \`${access}\`.`;
  const described = {
    operationId: operationIdOf(method, path),
    tags: [tag],
    summary,
    description: `${summary}.${needs}${example ? ' The example is for `lu61 demo`.' : ''}`,
    security: access === 'anyone' ? [] : undefined,
    parameters: parameters(route, example?.path),
    requestBody: schema && {
      content: { 'application/json': { schema, example: example?.body ?? sampleOf(schema, () => false) } },
    },
    responses: { ...Object.fromEntries(responses), '4XX': PROBLEM, default: PROBLEM },
  };
  return { method, path, described };
}
