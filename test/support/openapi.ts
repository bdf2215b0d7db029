import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import type { Gateway } from '../../src/gateway/gateway.js';
import { openApiDocument } from '../../src/http/openapi/document.js';
import { allRoutes } from '../../src/http/router.js';

/** As /openapi.json, but with every path that the gateway serves, pages too, whoever asks. */
export function wholeDocument(gateway: Gateway): any {
  const { config, services } = gateway;
  const contents = { settings: config.settings, services: services.all, routes: allRoutes(gateway) };
  return JSON.parse(JSON.stringify(openApiDocument({ ...contents, bothPaths: true })));
}

/** Checks answers against the document that the gateway itself serves. */
export function answerChecker(document: any) {
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  // A configured service's own path comes before the template that also matches it.
  const paths = Object.keys(document.paths)
    .toSorted((a, b) => Number(a.includes('{')) - Number(b.includes('{')))
    .map((path) => ({ path, pattern: new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}(\\?|$)`) }));

  return (method: string, url: string, status: number, type: string | undefined, body: unknown) => {
    const known = paths.find(({ path, pattern }) => pattern.test(url) && document.paths[path][method]);
    const problem = document.components.responses.Problem;
    const isProblem = type === 'application/problem+json';
    const response = isProblem ? problem : known && document.paths[known.path][method].responses[status];
    expect(response, `${method} ${url} answered ${status}, which OpenAPI does not list`).toBeDefined();
    if (type === undefined) return expect(response.content).toBeUndefined();
    const schema = response.content?.[type]?.schema;
    expect(schema, `${method} ${url} answered ${type}, which OpenAPI does not list`).toBeDefined();
    const validate = ajv.compile({ ...schema, components: { schemas: document.components.schemas } });
    expect(
      validate(body) ? [] : validate.errors,
      `${method} ${url}: ${JSON.stringify(body)?.slice(0, 500)}`,
    ).toEqual([]);
  };
}
