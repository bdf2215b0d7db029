import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { problemSchema } from './problem.js';
import type { Route } from './route.js';

/** A route as OpenAPI needs it. A configured service has plain JSON Schemas, made from its copybooks. */
export interface Operation extends Pick<
  Route,
  'method' | 'path' | 'tag' | 'summary' | 'access' | 'headers' | 'query' | 'unparsedBody'
> {
  body?: object;
  answers: Readonly<Record<number, object | string | null>>;
}

function jsonSchema(schema: object, io: 'input' | 'output'): Record<string, unknown> {
  const plain = schema instanceof z.ZodType ? z.toJSONSchema(schema, { io, unrepresentable: 'any' }) : schema;
  const { $schema, ...rest } = plain as Record<string, unknown>;
  return rest;
}

function parameters({ path, headers = {}, query }: Operation): object[] {
  const text = { type: 'string' };
  const { properties = {}, required = [] } = query ? jsonSchema(query, 'input') : {};
  return [
    ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: text,
    })),
    ...Object.entries(headers).map(([name, description]) => ({
      name,
      in: 'header',
      description,
      schema: text,
    })),
    ...Object.entries(properties as Record<string, object>).map(([name, schema]) => ({
      name,
      in: 'query',
      required: (required as string[]).includes(name),
      schema,
    })),
  ];
}

function contentOf(answer: object | string): object {
  if (typeof answer === 'string') return { [answer]: { schema: { type: 'string' } } };
  return { 'application/json': { schema: jsonSchema(answer, 'output') } };
}

function describe(operation: Operation): object {
  const { method, path, tag, summary, access, unparsedBody, body = unparsedBody, answers } = operation;
  const responses = Object.entries(answers).map(([status, schema]): [string, object] => [
    status,
    {
      description: STATUS_CODES[status] ?? status,
      content: schema === null ? undefined : contentOf(schema),
    },
  ]);
  return {
    operationId: `${method}${path.replace(/\/\{(\w+)\}/g, '/by/$1').replaceAll('/', '_')}`,
    tags: [tag],
    summary,
    description: access === 'anyone' || access === 'caller' ? undefined : `Needs the scope \`${access}\`.`,
    security: access === 'anyone' ? [] : undefined,
    parameters: parameters(operation),
    requestBody: body && { content: { 'application/json': { schema: jsonSchema(body, 'input') } } },
    responses: { ...Object.fromEntries(responses), default: { $ref: '#/components/responses/Problem' } },
  };
}

export function openApiDocument(operations: readonly Operation[], version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of operations) (paths[operation.path] ??= {})[operation.method] = describe(operation);
  return {
    openapi: '3.1.0',
    info: {
      title: 'lu61-gateway',
      version,
      description: 'IMS and CICS transactions as JSON. Times are milliseconds.',
    },
    // The empty entry is for a client certificate, and for a gateway without authentication.
    security: [{ bearer: [] }, { apiKey: [] }, {}],
    paths,
    components: {
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer', description: 'An API key or a JWT' },
        apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      },
      responses: {
        Problem: {
          description: 'A failure. Its `outcome` says whether the work happened.',
          content: { 'application/problem+json': { schema: jsonSchema(problemSchema, 'output') } },
        },
      },
    },
  };
}
