// A service's `route`, such as GET /people/{lastName}, and when two of them clash.
import { z } from 'zod';

export const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options'] as const;
export type Method = (typeof METHODS)[number];

export interface Template {
  method: Method;
  /** As in OpenAPI. */
  path: string;
  /** The parts between slashes: fixed text, decoded, or the name of a parameter. */
  steps: (string | { name: string })[];
}

/** The gateway's own routes are at these paths and below them. */
const OWN_PATHS = [
  ...['console', 'docs', 'healthz', 'metrics', 'openapi.json', 'readyz'].map((name) => [name]),
  ...'backup calls conversations dead-letters indoubt instances recording reload retrieve services starts systems uows'
    .split(' ')
    .map((name) => ['v1', name]),
];

export function isOwnPath(path: string): boolean {
  return OWN_PATHS.some((words) => `${path}/`.startsWith(`/${words.join('/')}/`));
}

export const routeSetting = z
  .string()
  .regex(
    new RegExp(`^\\s*(${METHODS.join('|')})\\s+/\\S*\\s*$`, 'i'),
    'expected a method and a path, such as GET /people/{lastName}',
  )
  .optional()
  .describe('A method and a path of its own, such as GET /people/{lastName}');

function stepOf(text: string): Template['steps'][number] {
  const name = /^\{([^{}]+)\}$/.exec(text)?.[1];
  if (name !== undefined) return { name };
  if (text.startsWith(':')) throw new Error(`write a parameter as {${text.slice(1)}}`);
  if (text.includes('?')) throw new Error('the path has no query: give a field in: query');
  if (/[{}]/.test(text)) throw new Error(`${text}: a parameter must be all that is between two slashes`);
  if (/^\.{0,2}$|[#%*\\]/.test(text)) throw new Error(`a path cannot have the part "${text}"`);
  return text;
}

export function parseTemplate(route: string): Template {
  const [method = '', path = ''] = route.trim().split(/\s+/);
  const steps = path === '/' ? [''] : path.split('/').slice(1).map(stepOf);
  const meets = (word: string, index: number): boolean => {
    const step = steps[index];
    return typeof step === 'object' || step?.toLowerCase() === word;
  };
  const own = OWN_PATHS.find((words) => words.every(meets));
  if (own) throw new Error(`it clashes with /${own.join('/')}, which is the gateway's own`);
  return { method: method.toLowerCase() as Method, path, steps };
}

/** Why the two cannot both be served. A fixed part goes before a parameter, so /people/me and /people/{id} can. */
export function clashOf(a: Template, b: Template): string | undefined {
  if (a.steps.length !== b.steps.length) return undefined;
  const pairs = a.steps.map((step, index) => [step, b.steps[index]]);
  if (pairs.some(([x, y]) => typeof x === 'string' && typeof y === 'string' && x !== y)) return undefined;
  const aIsNarrower = pairs.some(([x, y]) => typeof x === 'string' && typeof y === 'object');
  const bIsNarrower = pairs.some(([x, y]) => typeof x === 'object' && typeof y === 'string');
  if (aIsNarrower !== bIsNarrower) return undefined;
  if (a.method === b.method) return 'one request could be for either';
  return aIsNarrower || a.path === b.path
    ? undefined
    : 'one path must have the same names for its parameters';
}
