import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';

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
    const validate = ajv.compile(schema);
    expect(
      validate(body) ? [] : validate.errors,
      `${method} ${url}: ${JSON.stringify(body)?.slice(0, 500)}`,
    ).toEqual([]);
  };
}
