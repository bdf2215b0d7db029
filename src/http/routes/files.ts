import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { route, type Route } from '../route.js';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
};

/** Our pages load nothing from elsewhere, run no inline script, and cannot be framed. */
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/** One file of a page for browsers. */
export function fileRoute(url: string, file: string, access: Route['access']): Route {
  const type = TYPES[path.extname(file)] ?? 'text/plain';
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-security-policy': POLICY,
    'x-content-type-options': 'nosniff',
  };
  return route({
    method: 'get',
    path: url,
    tag: 'Pages',
    summary: type === 'text/html' ? 'A page for a browser' : 'Part of a page',
    access,
    answers: { 200: type },
    handle: async () => ({ status: 200, headers, text: await readFile(file, 'utf8') }),
  });
}
