import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import { GatewayError } from '../../core/errors.js';
import { route, type Answer, type Route } from '../route.js';
import { signInPage } from './sign-in.js';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.json': 'application/json',
};

/** Every page loads nothing from elsewhere, runs no inline script, and cannot be framed. */
const BASE_POLICY = "default-src 'self'; img-src 'self' data:; object-src 'none'; frame-ancestors 'none'";

export const POLICY = {
  /** Pages made by others style their elements inline. */
  borrowed: `${BASE_POLICY}; base-uri 'self'; style-src 'self' 'unsafe-inline'`,
  /** The browser itself refuses to turn a string into markup. */
  own: `${BASE_POLICY}; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; trusted-types 'none'`,
} as const;

interface Content {
  extension: string;
  access: Route['access'];
  policy?: string;
  read(param: (name: string) => string): Promise<string>;
}

/** A page for browsers, or a part of one. */
export function pageRoute(url: string, content: Content): Route {
  const { extension, access, policy = POLICY.borrowed } = content;
  const type = TYPES[extension] ?? 'text/plain';
  const headers = {
    'content-type': `${type}; charset=utf-8`,
    'content-security-policy': policy,
    'x-content-type-options': 'nosniff',
  };
  return route({
    method: 'get',
    path: url,
    tag: 'Pages',
    summary: type === 'text/html' ? 'A page for a browser' : 'Part of a page',
    access,
    unmetered: access === 'viewer',
    refusalPage: access === 'viewer' && type === 'text/html' ? signInPage : undefined,
    answers: { 200: extension === '.json' ? z.looseObject({}) : type },
    handle: async (call): Promise<Answer> => ({
      status: 200,
      headers,
      text: await content.read((name) => call.param(name)),
    }),
  });
}

export function fileRoute(url: string, file: string, access: Route['access'], policy?: string): Route {
  return pageRoute(url, {
    extension: path.extname(file),
    access,
    policy,
    read: () => readFile(file, 'utf8'),
  });
}

/** A caller's name is only ever compared with the folder's own, so it cannot lead out of it. */
export async function entryOf(folder: string, name: string, extension = ''): Promise<string> {
  if (name.endsWith(extension) && (await readdir(folder)).includes(name)) return path.join(folder, name);
  throw new GatewayError('not-found', 'there is no such file');
}

/** The files of one type in a folder, for the console. */
export function folderRoute(url: string, folder: string, extension: string): Route {
  return pageRoute(`${url}/{file}`, {
    extension,
    access: 'viewer',
    read: async (param) => readFile(await entryOf(folder, param('file'), extension), 'utf8'),
  });
}
